"""Facts behind a thermal plant's additional available energy (EDAPTM)."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from embalse.facts.base import Fact
from embalse.facts.fields import Code, Kwh, Month, PositiveMw, Share, choice, quantity
from embalse.quantities import energy, price

Mbtu = Annotated[Decimal, quantity(3, 10**13, unit="MBTU")]


class EdaptmDeclaration(Fact):
    """A thermal plant's declared parameters for a month."""

    KEY = ("plant", "month")

    kind: Literal["edaptm_declaration"] = "edaptm_declaration"
    plant: Code
    month: Month
    fuel: Annotated[str, choice("gas", "coal", "liquid")]
    capacity_mw: PositiveMw
    heat_rate_mbtu_per_mwh: Annotated[Decimal, quantity(6, 1000, least="0.000001")]
    ihf: Share | None = None
    supply_mbtu: Mbtu
    transport_mbtu: Mbtu | None = None
    imm: Share = price(1)
    tcr: Share = price(1)
    enficc_kwh_per_day: Kwh = energy(0)
    declared_kwh: Kwh | None = None
    documents: list[Annotated[str, choice("audit", "fuel_contracts", "licence")]] = Field(
        default=[]
    )
