"""The outage indices IHF and IHdía, and a thermal plant's available energy EDT."""

from bisect import bisect_right
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from embalse.days import HOURS_PER_DAY, ONE_DAY, add_months
from embalse.facts.registry import THERMAL, Plant
from embalse.quantities import EXACT, energy, rounded, rounded_ratio
from embalse.rules.outage_hours import History, Hours, Index, Tally
from embalse.rules.rulebook import Parameters

__all__ = ["edt_kwh", "outage_index", "outage_window", "rate", "window_end"]

INDEX_PLACES = 4
LEAST_REACH_MONTHS = 36
"""A plant of two years is rated on hours up to this old, however short the window."""
INDEXED_TECHNOLOGIES = THERMAL | {"hydro"}


class Rating(NamedTuple):
    """An index, the row of the table that gave it, and the hours that it came from, if any."""

    value: Decimal
    row: str
    hours: Hours | None = None

    @property
    def needs_hours(self) -> bool:
        """The figures for new and special plants take no account of the plant's own hours."""
        return self.row not in ("new", "special")

    @property
    def basis(self) -> Literal["table", "summers", "history"]:
        if self.row == "history":
            return "history"
        return "summers" if self.row == "summers" else "table"


class Window(NamedTuple):
    """The days behind a plant's indices, and their tally."""

    first: date
    last: date
    tally: Tally
    hours_needed: int
    """Information is sufficient when HO + HI is above this."""
    years_completed: int

    @property
    def missing_hours(self) -> int:
        return ((self.last - self.first).days + 1) * HOURS_PER_DAY - self.tally.counted


def window_end(day: date, parameters: Parameters) -> date:
    """IHdía uses what is known ten days before. CREG 026/2014, art. 1."""
    return day - timedelta(parameters.whole("outage_lag_days"))


def earliest_day(end: date, parameters: Parameters) -> date:
    """No earlier day can be in an index whose window ends on this one."""
    return add_months(end, -max(LEAST_REACH_MONTHS, parameters.whole("outage_window_months")))


def is_published(plant: Plant, history: History, end: date, parameters: Parameters) -> bool:
    """Indices span a plant's days with availability, and do not bridge a long gap in them."""
    known = history.latest(end)
    return (
        known is not None
        and plant.technology in INDEXED_TECHNOLOGIES
        and plant.commissioned <= end <= history.days[-1]
        and (end - known).days <= parameters.whole("outage_gap_days")
        and (
            known == end
            or _next_day(history, end) - known <= timedelta(parameters.whole("gap_days"))
        )
    )


def _next_day(history: History, after: date) -> date:
    return history.days[bisect_right(history.days, after)]


def outage_window(plant: Plant, history: History, end: date, parameters: Parameters) -> Window:
    """The 36 months that end on a day, or the plant's life if shorter. CREG 062/2007, annex 1.1."""
    start, hours_needed = _full_window(end, parameters)
    first = max(start, plant.commissioned)
    years = years_completed(plant.commissioned, end)
    return Window(first, end, history.between((first, end)), hours_needed, years)


def years_completed(commissioned: date, end: date) -> int:
    """Whole years from commissioning to the close of a day."""
    after = end + ONE_DAY
    years = after.year - commissioned.year
    return years - (_anniversary(commissioned, years) > after)


@lru_cache(maxsize=256)
def _anniversary(commissioned: date, years: int) -> date:
    return add_months(commissioned, 12 * years)


def outage_index(hours: Hours) -> Decimal | None:
    """(HI + HD) / (HI + HO), rounded; None when there are no such hours.

    CREG 062/2007, annex 1.1.
    """
    operating, out, derated, denominator = hours
    if not out + operating:
        return None
    return rounded_ratio(out * denominator + derated, (out + operating) * denominator, INDEX_PLACES)


def rate(
    index: Index, plant: Plant, history: History, window: Window, parameters: Parameters
) -> Rating:
    """A plant's index, by the first row that fits it. CREG 062/2007, annex 1.1."""

    def over(row: str, tally: Tally) -> Rating | None:
        return _rating(row, index.hours(tally, history.denominator))

    years = window.years_completed
    if years < 1:
        return Rating(_figure("outage_new_plant_index", plant, parameters), "new")
    if plant.special_or_new and years < parameters.whole("outage_special_years"):
        return Rating(rounded(parameters.number("outage_special_index"), INDEX_PLACES), "special")
    if years == 1:
        ceiling = _figure("outage_second_year_ceiling", plant, parameters)
        own = over("first_year", history.between(_year_of_life(plant, 1)))
        if own is None or own.value > ceiling:
            return Rating(ceiling, "ceiling", own.hours if own else None)
        return own
    whole = index.hours(window.tally, history.denominator)
    if whole.operating + whole.out <= window.hours_needed:
        summers = history.between(*_summers(window.first, window.last, parameters))
        found = over("summers", summers) or _rating("history", whole)
    elif years == 2:
        found = over("second_year", history.between(_year_of_life(plant, 2)))
    else:
        found = _rating("history", whole)
    return found or Rating(_figure("outage_new_plant_index", plant, parameters), "no_hours")


def _rating(row: str, hours: Hours) -> Rating | None:
    value = outage_index(hours)
    return None if value is None else Rating(value, row, hours)


@lru_cache(maxsize=256)
def edt_kwh(capacity_mw: Decimal, ihdia: Decimal) -> Decimal:
    """EDT: what a thermal plant can be counted on for in a day. CREG 026/2014, annex 1.2."""
    available_mw = EXACT.multiply(capacity_mw, EXACT.subtract(1, ihdia))
    return energy(EXACT.multiply(available_mw, 1000 * HOURS_PER_DAY))


def _figure(table: str, plant: Plant, parameters: Parameters) -> Decimal:
    return rounded(parameters.table(table)[plant.technology], INDEX_PLACES)


def _year_of_life(plant: Plant, year: int) -> tuple[date, date]:
    return _anniversary(plant.commissioned, year - 1), _anniversary(
        plant.commissioned, year
    ) - ONE_DAY


# Every plant asks about the same days, so these two are remembered.
@lru_cache(maxsize=16_384)
def _full_window(end: date, parameters: Parameters) -> tuple[date, int]:
    before = add_months(end, -parameters.whole("outage_window_months"))
    hours = (end - before).days * HOURS_PER_DAY
    return before + ONE_DAY, int(
        EXACT.multiply(parameters.number("outage_sufficient_share"), hours)
    )


@lru_cache(maxsize=16_384)
def _summers(first: date, last: date, parameters: Parameters) -> tuple[tuple[date, date], ...]:
    months = parameters.items("outage_summer_months")
    spans: list[tuple[date, date]] = []
    start = first
    while start <= last:
        following = add_months(start.replace(day=1), 1)
        if start.month in months:
            joined = spans and spans[-1][1] + ONE_DAY == start
            spans.append((spans.pop()[0] if joined else start, min(following - ONE_DAY, last)))
        start = following
    return tuple(spans)
