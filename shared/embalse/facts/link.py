"""Facts about the Colombia–Panama link."""

from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from embalse.facts.base import Fact, HourlyFact
from embalse.facts.fields import (
    Code,
    Country,
    Day,
    Hour,
    HourlyKwh,
    HourlyMw,
    HourlyPrice,
    HourlyShare,
    Mw,
    PositiveMw,
    Price,
    Share,
    choice,
    quantity,
)
from embalse.quantities import PRICE_PLACES

MAX_CURVE_STEPS = 100

Direction = Annotated[str, choice("PA>CO", "CO>PA")]


class Rationing(HourlyFact):
    """The share of a country's demand that is rationed. Above zero stands for a declaration."""

    KEY = ("country", "day")
    VALUE = "share"

    kind: Literal["rationing"] = "rationing"
    country: Country
    share: HourlyShare


class PanamaPrice(HourlyFact):
    """Panama's spot price."""

    KEY = ("day",)
    VALUE = "usd_per_mwh"

    kind: Literal["panama_price"] = "panama_price"
    usd_per_mwh: HourlyPrice


class LinkCommitment(HourlyFact):
    """Firm power that a plant owes to the other country."""

    KEY = ("plant", "day")
    VALUE = "mw"

    kind: Literal["link_commitment"] = "link_commitment"
    plant: Code
    mw: HourlyMw


class LinkCapacity(HourlyFact):
    """The most that the link can carry."""

    KEY = ("day",)
    VALUE = "mw"

    kind: Literal["link_capacity"] = "link_capacity"
    mw: HourlyMw


class LinkCurve(Fact):
    """The steps at which a country would import or export. With no steps, it would not.

    A rationed country prices its import curve at its rationing costs.
    """

    KEY = ("country", "side", "day", "from_hour")

    kind: Literal["link_curve"] = "link_curve"
    country: Country
    side: Annotated[str, choice("import", "export")]
    day: Day
    from_hour: Hour = Field(default=1, description="It holds until the day's next curve.")
    mw: list[Mw] = Field(max_length=MAX_CURVE_STEPS, description="The width of each step.")
    cop_per_kwh: list[Price] = Field(default=[], description="Colombia's price for each step.")
    usd_per_mwh: list[Price] = Field(default=[], description="Panama's price for each step.")

    @model_validator(mode="after")
    def _a_price_for_each_step(self) -> Self:
        units = "cop_per_kwh", "usd_per_mwh"
        own, other = units if self.country == "CO" else reversed(units)
        if getattr(self, other):
            raise ValueError(f"{other}: a curve of {self.country} is priced in {own}")
        if (count := len(getattr(self, own))) != len(self.mw):
            raise ValueError(f"{own}: there are {count} prices for the {len(self.mw)} steps of mw")
        return self


class ExchangeRate(Fact):
    """The day's exchange rate (TRM)."""

    KEY = ("day",)

    kind: Literal["exchange_rate"] = "exchange_rate"
    day: Day
    cop_per_usd: Annotated[Decimal, quantity(PRICE_PLACES, 10**6, least="0.000001")]


class LinkMetering(HourlyFact):
    """The energy that really crossed the link in one direction, at the sending end."""

    KEY = ("direction", "day")
    VALUE = "kwh"

    kind: Literal["link_metering"] = "link_metering"
    direction: Direction
    kwh: HourlyKwh


class LinkDesign(Fact):
    """The link's transfer capacity, and the losses and availability that it was designed for."""

    KEY = ("from",)
    KEY_DEFAULTS: ClassVar[dict[str, str]] = {"from": "commissioned"}

    kind: Literal["link_design"] = "link_design"
    commissioned: Day
    from_: Day = Field(alias="from", description="Defaults to `commissioned`.")
    cmax_mw: PositiveMw = Field(description="CMAX, as verified by the operators.")
    losses_share: Share = Field(description="α: 0.03 is 3 %.")
    availability_share: Share = Field(description="β: 0.98 is 98 %.")

    @model_validator(mode="before")
    @classmethod
    def _from_commissioning(cls, data: Any) -> Any:
        return cls.with_key_defaults(data) if isinstance(data, dict) else data


class LinkObservation(Fact):
    """The link's losses and availability as observed up to a day. It holds until the next."""

    KEY = ("day",)
    IS_READING = False

    kind: Literal["link_observation"] = "link_observation"
    day: Day
    losses_share: Share = Field(description="α: 0.03 is 3 %.")
    availability_share: Share = Field(description="β: 0.98 is 98 %.")
