"""The current value of an hourly fact: one subject's day, with every correction applied."""

from decimal import Decimal

from msgspec import Struct

from embalse.days import HOURS_PER_DAY
from embalse.facts.generation import DEFAULT_CAUSE


class Series(Struct, frozen=True, gc=False):
    """24 values, of which at least one is known. `values[0]` is hour 1, and None is unknown."""

    values: list[Decimal | None]
    causes: list[str] | None = None
    start_stop_cop: Decimal = Decimal(0)
    tie_break: Decimal = Decimal(0)

    def at(self, hour: int) -> Decimal | None:
        return self.values[hour - 1]

    def cause_at(self, hour: int) -> str:
        return self.causes[hour - 1] if self.causes else DEFAULT_CAUSE

    @property
    def known(self) -> list[Decimal]:
        return [value for value in self.values if value is not None]

    @property
    def is_complete(self) -> bool:
        return len(self.known) == HOURS_PER_DAY

    @property
    def steady(self) -> Decimal | None:
        """The value of every hour, when they all have the same."""
        first = self.values[0]
        is_steady = first == self.values[-1] and self.values.count(first) == HOURS_PER_DAY
        return first if is_steady else None


UNKNOWN = Series([None] * HOURS_PER_DAY)
"""Stands for a day that is absent."""


def value_at(series: Series | None, hour: int) -> Decimal | None:
    """An hour's value in a series that may itself be missing."""
    return None if series is None else series.values[hour - 1]
