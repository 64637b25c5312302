"""What the EVE service derives, and hands from one job to the next."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from msgspec import Struct

from embalse.engine.tables import own_table
from embalse.quantities import ZERO, energy
from embalse.rules.eve_delivery import Draw, Lot

_MOST_DOUBTS = 4


def doubts(*groups: Iterable[str]) -> tuple[str, ...]:
    """Missing inputs, earliest first. They pass from day to day, so only the first few are kept."""
    return tuple(dict.fromkeys(item for group in groups for item in group))[:_MOST_DOUBTS]


class Holding(Struct, frozen=True):
    """A plant's open lots, and the inputs whose arrival could still change them."""

    lots: tuple[Lot, ...] = ()
    missing: tuple[str, ...] = ()

    @property
    def kwh(self) -> Decimal:
        return energy(sum((lot.kwh for lot in self.lots), ZERO))


class Book(Struct, frozen=True, omit_defaults=True):
    """All that one day leaves to the next."""

    holdings: dict[str, Holding] = {}
    period_day: date | None = None
    """The first day of the last risk period that had a sale."""
    period_sold_kwh: Decimal = ZERO
    unsold: tuple[str, ...] = ()
    """Held facts that may have kept a lot from being sold, whose plant is not known."""

    @property
    def missing(self) -> tuple[str, ...]:
        """Why there may have been deliveries that no result shows."""
        return doubts(self.unsold, *(holding.missing for holding in self.holdings.values()))


class Delivered(Struct, frozen=True):
    plant: str
    agent: str
    draws: list[Draw]
    missing: tuple[str, ...]
    assumptions: tuple[str, ...]


class Sold(Struct, frozen=True):
    kwh: dict[str, Decimal]
    missing: tuple[str, ...]


class DayDelta(Struct, frozen=True):
    cop: Decimal | None
    """The sum of the day's known ΔPEVE, or None when none is known."""
    is_final: bool


BOOKS = own_table("books", Book)
"""The closing book of every day that any input has touched. Other days change nothing."""
DELIVERED = own_table("delivered", list[Delivered])
SOLD = own_table("sold", Sold)
DELTAS = own_table("deltas", DayDelta)
"""Grouped by month."""
