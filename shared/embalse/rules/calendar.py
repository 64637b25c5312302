"""Where the market's readings run, where they stop, and on which days a subject owes one."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from msgspec import Struct

from embalse.days import FIRST_DAY, LAST_DAY, ONE_DAY
from embalse.rules.rulebook import Parameters

Stretch = tuple[date, date]
"""A first and a last day, both included."""
Event = tuple[date, str]
"""A day, and whether a subject `entered` or `left` on it."""

_ORIGIN = FIRST_DAY.toordinal()
_LONE_READINGS, _STRAY_KINDS, _STRAY_DAYS = 2, 2, 31


class Days(Struct, frozen=True, array_like=True):
    """A set of days. Years of them are joined, counted and stored as one number."""

    skipped: int = 0
    hexadecimal: str = "0"

    @classmethod
    def of(cls, bits: int) -> "Days":
        skipped = max((bits & -bits).bit_length() - 1, 0)
        return cls(skipped, f"{bits >> skipped:x}")

    @property
    def bits(self) -> int:
        """Bit n stands for the nth day after FIRST_DAY."""
        return int(self.hexadecimal, 16) << self.skipped


def bits_between(first: date, last: date) -> int:
    start, stop = max(first.toordinal() - _ORIGIN, 0), last.toordinal() - _ORIGIN + 1
    return (1 << stop) - (1 << start) if start < stop else 0


def stretches(bits: int) -> Iterator[Stretch]:
    """The consecutive days in a set, in order."""
    while bits:
        lowest = bits & -bits
        past = (bits + lowest) & ~bits
        yield _day(lowest.bit_length() - 1), _day(past.bit_length() - 2)
        bits &= -past


def first_day(bits: int) -> date:
    return _day((bits & -bits).bit_length() - 1)


def last_day(bits: int) -> date:
    return _day(bits.bit_length() - 1)


def _day(bit: int) -> date:
    return date.fromordinal(_ORIGIN + bit)


class Runs(Struct, frozen=True):
    """The stretches over which the market's readings go on with no gap, in order."""

    gap_days: int
    runs: tuple[Stretch, ...] = ()

    @classmethod
    def of(cls, readings: int, gap_days: int) -> "Runs":
        runs: list[Stretch] = []
        for first, last in stretches(readings):
            joins = runs and (first - runs[-1][1]).days <= gap_days
            runs.append((runs.pop()[0] if joins else first, last))
        return cls(gap_days, tuple(runs))

    def joins(self, one: date, other: date) -> bool:
        """Whether anything may be carried from one day to the other."""
        run = self.run_of(one)
        if run != self.run_of(other):
            return False
        return run is not None or abs((one - other).days) <= self.gap_days

    def separates(self, one: date, other: date) -> bool:
        """Whether two days that need have no readings lie far apart, in different runs."""
        runs = {self.run_of(one), self.run_of(other)}
        return len(runs - {None}) == 2 and abs((one - other).days) > self.gap_days

    def run_of(self, day: date) -> int | None:
        """The run that a day is in, or that a reading on that day would extend."""
        after = bisect_right(self.runs, (day, date.max))
        if after and (day - self.runs[after - 1][1]).days <= self.gap_days:
            return after - 1
        if after < len(self.runs) and (self.runs[after][0] - day).days <= self.gap_days:
            return after
        return None

    def only_extends(self, before: "Runs") -> bool:
        """Whether no more has changed than the usual: the last run has gone on a little."""
        if not (self.runs and before.runs and self.gap_days == before.gap_days):
            return False
        (first, last), (was_first, was_last) = self.runs[-1], before.runs[-1]
        same = self.runs[:-1] == before.runs[:-1] and first == was_first
        return same and 0 <= (last - was_last).days <= self.gap_days


def is_stray(readings: int, kinds: int, days: int, main: int, parameters: Parameters) -> bool:
    """Whether a run other than the main one is a slip in a date, and no market of its own."""
    if readings <= _LONE_READINGS or (days == 1 and 2 * readings < main):
        return True
    is_slight = readings <= main * parameters.number("stray_share") and kinds <= _STRAY_KINDS
    return days <= _STRAY_DAYS and (is_slight or (kinds == 1 and readings < main))


def due_days(sent: int, events: Sequence[Event], runs: Runs) -> list[Stretch]:
    """A subject owes readings from one that it sends, or from its entry, until it leaves.

    It owes none beyond a gap. `sent` is the set of days for which it has one.
    """
    exits = [day for day, state in events if state == "left"]
    entries = [day for day, state in events if state == "entered"]
    stops = sorted([*exits, *(first for first, _ in runs.runs[1:]), LAST_DAY + ONE_DAY])
    due, start = [], date.min
    for stop in stops:
        # A reading on the day that it left is taken for its last, not for a return.
        since = start + ONE_DAY if start in exits else start
        starts = [day for day in entries if start <= day < stop]
        if within := sent & bits_between(since, stop - ONE_DAY):
            starts.append(first_day(within))
        if starts:
            due.append((min(starts), stop - ONE_DAY))
        start = stop
    return due


def is_out(events: Iterable[Event], day: date) -> bool:
    """Whether it was said to have left by a day, or to have entered only later."""
    ordered = sorted(events)
    if at := bisect_left(ordered, (day + ONE_DAY, "")):
        return ordered[at - 1][1] == "left"
    return bool(ordered) and ordered[0][1] == "entered"
