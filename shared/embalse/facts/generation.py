"""What each plant generated, could generate, and offered."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from embalse.facts.base import HourlyFact
from embalse.facts.fields import (
    Code,
    Cop,
    HourlyKwh,
    HourlyMw,
    HourlyPrice,
    choice,
    hourly,
    quantity,
)

DEFAULT_CAUSE = "forced"
CAUSES = (DEFAULT_CAUSE, "maintenance", "backed_maintenance", "grid", "rationing", "gas_supply")


class Metering(HourlyFact):
    """A plant's real generation."""

    KEY = ("plant", "day")
    TOPIC = "metering"
    VALUE = "kwh"

    kind: Literal["metering"] = "metering"
    plant: Code
    kwh: HourlyKwh


class Availability(HourlyFact):
    """A plant's real availability, and the cause of whatever it lacks."""

    KEY = ("plant", "day")
    TOPIC = "availability"
    VALUE = "mw"

    kind: Literal["availability"] = "availability"
    plant: Code
    mw: HourlyMw
    cause: Annotated[str | list[str | None], hourly(choice(*CAUSES))] | None = Field(
        default=None, description="Without one it is `forced`. The sender vouches for any other."
    )


class DeclaredAvailability(HourlyFact):
    """The availability that a plant declared for the dispatch."""

    KEY = ("plant", "day")
    TOPIC = "availability"
    VALUE = "mw"

    kind: Literal["declared_availability"] = "declared_availability"
    plant: Code
    mw: HourlyMw


class Offer(HourlyFact):
    """A plant's offer. `start_stop_cop` and `tie_break` hold for the whole day."""

    KEY = ("plant", "day")
    TOPIC = "offers"
    VALUE = "cop_per_kwh"

    kind: Literal["offer"] = "offer"
    plant: Code
    cop_per_kwh: HourlyPrice
    start_stop_cop: Cop | None = Field(default=None, description="Its start-stop price.")
    tie_break: Annotated[Decimal, quantity(6, 10**16, least=-(10**16))] | None = Field(
        default=None, description="Between equal prices, the lower goes first."
    )


class AdjustedPrice(HourlyFact):
    """The price that the operator put in place of a hydro plant's offer, in a risk period."""

    KEY = ("plant", "day")
    TOPIC = "offers"
    VALUE = "cop_per_kwh"

    kind: Literal["adjusted_price"] = "adjusted_price"
    plant: Code
    cop_per_kwh: HourlyPrice
