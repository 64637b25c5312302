"""Facts behind a thermal plant's additional available energy (EDAPTM), and its official IHF."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from embalse.facts.base import Fact
from embalse.facts.fields import (
    Code,
    Day,
    Kwh,
    Month,
    PositiveMw,
    Share,
    Year,
    choice,
    quantity,
    whole,
)
from embalse.quantities import energy, price

STEPS = ("parameters", "publication", "declaration", "verification")

Mbtu = Annotated[Decimal, quantity(3, 10**13, unit="MBTU")]
HeatRate = Annotated[Decimal, quantity(6, 1000, least="0.000001")]
# A balance of gas may be above 1. The limit is there to catch a percentage.
GasIndex = Annotated[Decimal, quantity(6, 10, unit="(0.98 is 98 %)")]


class EdaptmDeclaration(Fact):
    """A thermal plant's declared parameters for a month."""

    KEY = ("plant", "month")
    WAITS = False

    kind: Literal["edaptm_declaration"] = "edaptm_declaration"
    plant: Code
    month: Month
    fuel: Annotated[str, choice("gas", "coal", "liquid")]
    capacity_mw: PositiveMw = Field(description="CEN on that fuel.")
    heat_rate_mbtu_per_mwh: HeatRate
    ihf: Share | None = Field(default=None, description="Defaults to the official IHF.")
    supply_mbtu: Mbtu = Field(description="CS: the month's firm supply of fuel.")
    transport_mbtu: Mbtu | None = Field(
        default=None, description="CT: the month's firm transport. Needed on gas only."
    )
    imm: GasIndex = Field(
        default=price(1), description="CREG's index of firm gas supply. Above 1, it counts as 1."
    )
    tcr: GasIndex = Field(default=price(1), description="CREG's index of gas transport.")
    enficc_kwh_per_day: Kwh = energy(0)
    declared_kwh: Kwh | None = Field(default=None, description="The EDAPTM that the agent claims.")
    documents: list[Annotated[str, choice("audit", "fuel_contracts", "licence")]] = Field(
        default=[], description="What came with the declaration."
    )
    gas_field: Code | None = Field(default=None, description="For the forms: the supplying field.")
    entry_point: Code | None = Field(default=None, description="For the forms: where gas enters.")
    exit_point: Code | None = Field(default=None, description="For the forms: where gas leaves.")


class EdaptmAudit(Fact):
    """An audit's findings, for declarations from its month on. What it omits, it confirms."""

    KEY = ("plant", "month")
    WAITS = False

    kind: Literal["edaptm_audit"] = "edaptm_audit"
    plant: Code
    month: Month
    capacity_mw: PositiveMw | None = None
    heat_rate_mbtu_per_mwh: HeatRate | None = None
    ihf: Share | None = None
    supply_mbtu: Mbtu | None = None
    transport_mbtu: Mbtu | None = None


class EdaptmStep(Fact):
    """The day on which one step of a month's verification was taken."""

    KEY = ("plant", "month", "step")
    WAITS = False

    kind: Literal["edaptm_step"] = "edaptm_step"
    plant: Code
    month: Month
    step: Annotated[str, choice(*STEPS)]
    done_on: Day


class FirmEnergyAuction(Fact):
    """An auction of firm energy. No EDAPTM is declared from the ENFICC declaration until it."""

    KEY = ("auction",)

    kind: Literal["firm_energy_auction"] = "firm_energy_auction"
    auction: Code
    enficc_declared_on: Day
    held_on: Day | None = Field(default=None, description="Leave it out until it is known.")

    @model_validator(mode="after")
    def _follows_the_declaration(self) -> Self:
        if self.held_on and self.held_on < self.enficc_declared_on:
            raise ValueError(f"held_on: {self.held_on} is before the ENFICC declaration")
        return self


class GroupedUnit(Fact):
    """A unit, registered as a `plant` of its own, that does not run alone."""

    KEY = ("plant",)

    kind: Literal["grouped_unit"] = "grouped_unit"
    plant: Code = Field(description="The unit.")
    group: Code = Field(description="The code that the group declares under. It may be a unit's.")


class IhfHorizon(Fact):
    """Asks for a plant's IHF over some years of operation, as known at 30 September of a year."""

    KEY = ("plant", "year")
    WAITS = False

    kind: Literal["ihf_horizon"] = "ihf_horizon"
    plant: Code
    year: Year
    years: Annotated[int, whole(1, 50)]
