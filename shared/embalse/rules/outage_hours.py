"""Counts a plant's hours of operation (HO), outage (HI) and derating (HD).

CREG 062/2007, annex 1.1. Everything is a whole number, so that sums over any window are exact.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from enum import Enum
from math import lcm
from operator import add, sub
from typing import NamedTuple

from embalse.days import HOURS_PER_DAY
from embalse.facts.generation import DEFAULT_CAUSE
from embalse.facts.series import Series

__all__ = ["History", "Hours", "Index", "tally_day"]

# Outages by `grid` and `rationing` are left out of every index, so they have no column.
_COLUMN = {"forced": 0, "maintenance": 0, "backed_maintenance": 1, "gas_supply": 2}
_ALL_FORCED = [DEFAULT_CAUSE] * HOURS_PER_DAY


class Tally(NamedTuple):
    """Hours by what they count as. `derated_*` is HD × the denominator that goes with the tally."""

    counted: int = 0
    operating: int = 0
    out_own: int = 0
    out_backed: int = 0
    out_gas: int = 0
    derated_own: int = 0
    derated_backed: int = 0
    derated_gas: int = 0


class DayTally(NamedTuple):
    """One day's tally. Its denominator is the day's CEN in kW."""

    capacity_kw: int
    tally: Tally


class Hours(NamedTuple):
    """The hours behind one index. HD is `derated / denominator`."""

    operating: int
    out: int
    derated: int
    denominator: int


class Index(Enum):
    """Which causes an index counts, besides forced outages and maintenance that is not backed."""

    IHDIA = "backed maintenance and gas supply"
    IHF = "gas supply"
    IHF_OTHER_FUEL = "neither"

    def hours(self, tally: Tally, denominator: int) -> Hours:
        _, operating, out, out_backed, out_gas, derated, derated_backed, derated_gas = tally
        if self is not Index.IHF_OTHER_FUEL:
            out, derated = out + out_gas, derated + derated_gas
        if self is Index.IHDIA:
            out, derated = out + out_backed, derated + derated_backed
        return Hours(operating, out, derated, denominator)


def tally_day(metering: Series | None, availability: Series, capacity_mw: Decimal) -> DayTally:
    """An hour counts only when both its metering and its availability are known."""
    if metering and (steady_mw := availability.steady) and steady_mw >= capacity_mw:
        in_full = Tally(len(metering.known), sum(map(bool, metering.values)))
        return DayTally(int(capacity_mw * 1000), in_full)
    counted = operating = 0
    out, derated_kw = [0, 0, 0], [0, 0, 0]
    causes = availability.causes or _ALL_FORCED
    metered = metering.values if metering else ()
    for kwh, mw, cause in zip(metered, availability.values, causes, strict=False):
        if kwh is None or mw is None:
            continue
        counted += 1
        if kwh:
            operating += 1
            if mw < capacity_mw and cause in _COLUMN:
                derated_kw[_COLUMN[cause]] += int((capacity_mw - mw) * 1000)
        elif not mw and cause in _COLUMN:
            out[_COLUMN[cause]] += 1
    return DayTally(int(capacity_mw * 1000), Tally(counted, operating, *out, *derated_kw))


class History:
    """A plant's days with availability, and running totals that sum any span in one step."""

    def __init__(self, tallies: Iterable[tuple[date, DayTally]] = ()) -> None:
        self.days: list[date] = []
        self.denominator = 1
        """A common multiple of every CEN in kW that the plant has had."""
        self.has_backed_maintenance = False
        """Without any, IHF and IHdía count the same hours."""
        self._totals: list[tuple[int, ...]] = [Tally()]
        self.replace_from(date.min, tallies)

    def replace_from(self, first: date, tallies: Iterable[tuple[date, DayTally]]) -> None:
        """Forget the days from `first` on, and append these, which come in order."""
        kept = bisect_left(self.days, first)
        del self.days[kept:], self._totals[kept + 1 :]
        for day, (capacity_kw, tally) in tallies:
            if self.denominator % capacity_kw:
                factor = lcm(self.denominator, capacity_kw) // self.denominator
                self.denominator *= factor
                self._totals = [_scaled(total, factor) for total in self._totals]
            scaled = _scaled(tally, self.denominator // capacity_kw)
            self.days.append(day)
            self._totals.append(tuple(map(add, self._totals[-1], scaled)))
        total = Tally._make(self._totals[-1])
        self.has_backed_maintenance = bool(total.out_backed or total.derated_backed)

    def between(self, *spans: tuple[date, date]) -> Tally:
        """The sum over spans of days, each with both ends included."""
        total: Iterable[int] | None = None
        for first, last in spans:
            start = bisect_left(self.days, first)
            end = max(start, bisect_right(self.days, last))
            part = map(sub, self._totals[end], self._totals[start])
            total = part if total is None else map(add, total, part)
        return Tally() if total is None else Tally._make(total)

    def latest(self, until: date) -> date | None:
        """The last day with availability on or before a day."""
        at = bisect_right(self.days, until)
        return self.days[at - 1] if at else None

    def days_after(self, day: date) -> list[date]:
        return self.days[bisect_right(self.days, day) :]


def _scaled(tally: tuple[int, ...], factor: int) -> tuple[int, ...]:
    return tally if factor == 1 else (*tally[:5], *(derated * factor for derated in tally[5:]))
