"""The official yearly IHF: its day, the fuel rule, later years, and units that run as one."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache

from embalse.days import HOURS, add_months, month_end, month_start
from embalse.facts.generation import DEFAULT_CAUSE
from embalse.facts.registry import Plant
from embalse.facts.series import Series, value_at
from embalse.quantities import ZERO, exact, rounded
from embalse.rules.outage import INDEX_PLACES, Rating, outage_window, rate, years_completed
from embalse.rules.outage_hours import DayTally, History, Index, tally_day
from embalse.rules.rulebook import Parameters

__all__ = ["cutoff", "cutoff_year", "horizon_ihf", "official_ihf", "tally_group_day"]


@lru_cache(maxsize=1024)
def cutoff(year: int, parameters: Parameters) -> date:
    """The last day behind a year's official IHF: 30 September. CREG 062/2007, annex 2.2."""
    return month_end(f"{year}-{parameters.whole('official_ihf_month'):02}")


def cutoff_year(month: str, parameters: Parameters) -> int:
    """The year of the last cut-off before a month. CREG 062/2007, annex 2.2."""
    start = month_start(month)
    return start.year - (cutoff(start.year, parameters) >= start)


def official_ihf(
    plant: Plant, history: History, end: date, parameters: Parameters, *, on_gas: bool = True
) -> Rating:
    """IHF at a cut-off. For a month on another fuel, outages for want of gas are left out.

    CREG 062/2007, annex 1.1.
    """
    window = outage_window(plant, history, end, parameters)
    return rate(Index.IHF if on_gas else Index.IHF_OTHER_FUEL, plant, history, window, parameters)


def horizon_ihf(
    plant: Plant, ihf: Decimal, end: date, day: date, parameters: Parameters
) -> Decimal:
    """The IHF for a later day, from the official one at the cut-off `end`.

    It holds for the whole horizon, unless the plant was under one year. CREG 062/2007, annex 1.1.
    """
    if years_completed(plant.commissioned, end) >= 1 or day < add_months(plant.commissioned, 12):
        return ihf
    if plant.special_or_new:
        return rounded(parameters.number("outage_special_index"), INDEX_PLACES)
    return rounded(parameters.table("outage_second_year_ceiling")[plant.technology], INDEX_PLACES)


@exact
def tally_group_day(units: Sequence[tuple[Series | None, Series | None, Decimal]]) -> DayTally:
    """A day of units that do not run alone, from each one's metering, availability and CEN.

    CREG 062/2007, art. 10.
    """
    metering: list[Decimal | None] = []
    available: list[Decimal | None] = []
    causes = []
    for hour in HOURS:
        metered, left, known = ZERO, ZERO, 0
        lost_mw: dict[str, Decimal] = defaultdict(Decimal)
        for meter, availability, capacity_mw in units:
            kwh, mw = value_at(meter, hour), value_at(availability, hour)
            if availability and kwh is not None and mw is not None:
                # One unit's spare capacity does not make up for another's outage.
                metered, left, known = metered + kwh, left + min(mw, capacity_mw), known + 1
                lost_mw[availability.cause_at(hour)] += max(capacity_mw - mw, ZERO)
        metering.append(metered if known == len(units) else None)
        available.append(left)
        causes.append(max(sorted(lost_mw), key=lost_mw.__getitem__, default=DEFAULT_CAUSE))
    capacity_mw = sum((capacity for _, _, capacity in units), ZERO)
    return tally_day(Series(metering), Series(available, causes), capacity_mw)
