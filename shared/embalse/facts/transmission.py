"""Facts about the national grid and its owners."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from embalse.facts.base import Fact
from embalse.facts.fields import Code, Cop, Day, EarlyDay, Flag, Kwh, Month, Year, choice, quantity
from embalse.quantities import PRICE_PLACES, energy

UnitCount = Annotated[Decimal, quantity(3, 10**6)]


class GridAssets(Fact):
    """The replacement cost of a transmitter's assets at 31 December."""

    KEY = ("agent", "year")

    kind: Literal["grid_assets"] = "grid_assets"
    agent: Code
    year: Year
    replacement_cop: Cop


class AnnualDemand(Fact):
    """A retailer's demand in a year. For the committee, it replaces the sum of its `demand`."""

    KEY = ("agent", "year")

    kind: Literal["annual_demand"] = "annual_demand"
    agent: Code
    year: Year
    kwh: Kwh


class Tender(Fact):
    """A public call to build and run a project of the expansion plan."""

    KEY = ("tender",)

    kind: Literal["tender"] = "tender"
    tender: Code = Field(description="Also the code of the asset that it builds.")
    decided_on: Day = Field(description="The day of the public hearing.")
    declared_void: Flag = Field(default=False, description="By the ministry's decision.")


class TenderBid(Fact):
    """The yearly incomes that a bidder asks for a project."""

    KEY = ("tender", "agent")

    kind: Literal["tender_bid"] = "tender_bid"
    tender: Code
    agent: Code
    incomes_cop: list[Cop] = Field(
        max_length=100, description="One for each year of operation, in constant pesos."
    )
    policy: Flag = Field(description="Whether the compliance and quality policy came with it.")


class TransmissionAsset(Fact):
    """A line or equipment of the national grid. It needs `planned`, `commissioned` or both."""

    KEY = ("asset",)

    kind: Literal["transmission_asset"] = "transmission_asset"
    asset: Code
    agent: Code = Field(description="Its owner.")
    origin: Annotated[str, choice("existing", "expansion", "tender")] = Field(
        description="With `tender`, it earns the winning bid of the tender that has its code."
    )
    planned: EarlyDay | None = Field(default=None, description="The expected entry into service.")
    commissioned: EarlyDay | None = Field(default=None, description="The real entry into service.")
    retired: EarlyDay | None = Field(default=None, description="Its first day out of service.")

    @model_validator(mode="after")
    def _has_a_life(self) -> Self:
        if self.planned is None and self.commissioned is None:
            raise ValueError("commissioned: give it, or `planned` if it is not in service yet")
        if self.retired and self.commissioned and self.retired < self.commissioned:
            raise ValueError(f"retired: {self.retired} is before the asset was commissioned")
        return self


class AssetUnits(Fact):
    """How much of one constructive unit (UC) an asset has: kilometres of line, or modules."""

    KEY = ("asset", "unit")

    kind: Literal["asset_units"] = "asset_units"
    asset: Code
    unit: Code
    quantity: UnitCount
    salt_quantity: UnitCount = Field(
        default=energy(0), description="The part of `quantity` in a zone with salt pollution."
    )

    @model_validator(mode="after")
    def _salt_is_a_part(self) -> Self:
        if self.salt_quantity > self.quantity:
            raise ValueError(f"salt_quantity: it is more than the quantity, {self.quantity}")
        return self


class UnitCost(Fact):
    """The adopted cost of a constructive unit, in pesos of December of its year."""

    KEY = ("unit", "year")

    kind: Literal["unit_cost"] = "unit_cost"
    unit: Code
    year: Year
    cop: Cop


class ProducerPriceIndex(Fact):
    """The national producer price index (IPP). Unit costs follow each December's."""

    KEY = ("month",)

    kind: Literal["producer_price_index"] = "producer_price_index"
    month: Month
    index: Annotated[Decimal, quantity(PRICE_PLACES, 10**6, least="0.01")]


class TransmissionYear(Fact):
    """Opens a year for regulated income."""

    KEY = ("year",)

    kind: Literal["transmission_year"] = "transmission_year"
    year: Year
    dtf_percent: Annotated[Decimal, quantity(PRICE_PLACES, 100, unit="%")] | None = Field(
        default=None, description="The year's mean DTF, for next year's K: 12.5 is 12.5 %."
    )


class TransmissionEarned(Fact):
    """What a transmitter really earned in a year for the use of its assets (A)."""

    KEY = ("agent", "year")

    kind: Literal["transmission_earned"] = "transmission_earned"
    agent: Code
    year: Year
    cop: Cop
