"""Publishes a plant's official IHF for each year that its data spans, or that is asked for.

A group of units that do not run alone stands for one plant.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from embalse.days import FIRST_DAY, LAST_DAY, add_months, month_start
from embalse.engine.processor import Calculation, Context, Job
from embalse.engine.tables import fact_input, own_table, result_input
from embalse.facts.edaptm import EdaptmDeclaration, IhfHorizon
from embalse.facts.registry import Plant
from embalse.results.official_ihf import GroupHours, HorizonYear, OfficialIhf, PlantGroup
from embalse.rules import Parameters, outage
from embalse.rules.calendar import Stretch
from embalse.rules.official_ihf import cutoff, cutoff_year, horizon_ihf, official_ihf
from embalse.rules.outage_hours import DayTally, History, Tally
from embalse_outage import history
from embalse_outage.groups import GROUPED_UNITS
from embalse_outage.history import history_of
from embalse_outage.indices import assumptions_of, hours_of, reading_of
from embalse_outage.tables import PLANTS

DECLARATIONS = fact_input(EdaptmDeclaration, by="plant")
HORIZONS = fact_input(IhfHorizon, by="plant")
# The years that each plant is due an official IHF for.
YEARS = own_table("official_years", list[int])
GROUPS = result_input(PlantGroup)
GROUP_HOURS = result_input(GroupHours, by="plant")

calculation = Calculation()
followers: list[Job] = []
"""Jobs keyed by plant and month, marked for each declared month whose official IHF may differ."""


@calculation.on(GROUP_HOURS)
def group_day_changed(context: Context, plant: str, day: str) -> None:
    context.stale(official_years, plant, day=day)


@calculation.on(GROUPS, GROUPED_UNITS)
def grouping_changed(context: Context, plant: str) -> None:
    context.stale(official_years, plant, day=FIRST_DAY)
    context.stale(official_years, plant, day=LAST_DAY)


@calculation.on(DECLARATIONS)
def declaration_changed(context: Context, plant: str, month: str) -> None:
    context.stale(official_years, plant, day=LAST_DAY)


@calculation.on(HORIZONS)
def horizon_changed(context: Context, plant: str, year: str) -> None:
    context.stale(official_years, plant, day=LAST_DAY)
    context.stale(rate_year, plant, year)


@calculation.job
def official_years(context: Context, code: str) -> None:
    """Most days fall after a plant's last cut-off, and so mark nothing."""
    first, last = context.stale_days
    years = {int(year) for year in context.row_keys(HORIZONS, code)}
    declared = context.rows(DECLARATIONS, code).values()
    years |= {year_for(context, one.month) for one in declared if one.ihf is None}
    for known in _extents(context, code):
        spanned = range(known[0].year, known[1].year + 1)
        years |= {year for year in spanned if known[0] <= cutoff_of(context, year) <= known[1]}
    before = set(context.get(YEARS, "", code) or ())
    if years != before:
        context.put(YEARS, "", code, sorted(years) or None)
    for year in years | before:
        end = cutoff_of(context, year)
        earliest = outage.earliest_day(end, context.rules.on(end))
        in_reach = (first <= end or first == FIRST_DAY) and earliest <= last
        if in_reach or (year in years) != (year in before):
            context.stale(rate_year, code, year)


history.followers.append(official_years)


@calculation.job
def rate_year(context: Context, code: str, when: str) -> Iterator[OfficialIhf]:
    year = int(when)
    for month in context.row_keys(DECLARATIONS, code):
        if year_for(context, month) == year:
            for follower in followers:
                context.stale(follower, code, month)
    if year in (context.get(YEARS, "", code) or ()) and (found := rating(context, code, year)):
        yield found


def year_for(context: Context, month: str) -> int:
    return cutoff_year(month, context.rules.on(month_start(month)))


def cutoff_of(context: Context, year: int) -> date:
    return cutoff(year, context.rules.on(date(year, 1, 1)))


def rating(context: Context, code: str, year: int) -> OfficialIhf | None:
    """None for what has no IHF of its own: an unknown plant, a solar one, or a grouped unit."""
    end = cutoff_of(context, year)
    plant = plant_on(context, code, end)
    if plant is None or plant.technology not in outage.INDEXED_TECHNOLOGIES:
        return None
    if is_grouped_unit(context, code):
        return None
    parameters, hours = context.rules.on(end), _history(context, code)
    window = outage.outage_window(plant, hours, end, parameters)
    context.rely_on(PLANTS, code, window.first, end)
    ihf = official_ihf(plant, hours, end, parameters)
    off_gas = official_ihf(plant, hours, end, parameters, on_gas=False)
    asked, grouped = context.get(HORIZONS, code, year), is_group(context, code)
    readings = (reading_of(one, window) for one in (ihf, off_gas))
    assumptions = assumptions_of(plant.technology, False, *readings)
    lacks_hours = window.missing_hours > 0 and ihf.needs_hours
    return OfficialIhf(
        plant=code,
        year=year,
        agent=plant.agent,
        ihf=ihf.value,
        ihf_other_fuel=off_gas.value,
        missing_hours=max(0, window.missing_hours),
        window_from=window.first,
        window_to=end,
        ihf_row=ihf.row,
        ihf_other_fuel_row=off_gas.row,
        ihf_hours=hours_of(ihf),
        ihf_other_fuel_hours=hours_of(off_gas),
        grouped=grouped,
        horizon=tuple(_horizon(plant, ihf, off_gas, end, asked.years if asked else 0, parameters)),
        missing=("metering or availability for some hours of the window",) if lacks_hours else (),
        assumptions=(*assumptions, "group_hours") if grouped else assumptions,
    )


def _horizon(
    plant: Plant,
    ihf: outage.Rating,
    off_gas: outage.Rating,
    end: date,
    years: int,
    parameters: Parameters,
) -> Iterator[HorizonYear]:
    completed = max(0, outage.years_completed(plant.commissioned, end))
    for age in range(completed, completed + years):
        starts = add_months(plant.commissioned, 12 * age)
        yield HorizonYear(
            operating_year=age + 1,
            starts=starts,
            ihf=horizon_ihf(plant, ihf.value, end, starts, parameters),
            ihf_other_fuel=horizon_ihf(plant, off_gas.value, end, starts, parameters),
        )


def is_group(context: Context, code: str) -> bool:
    return context.get(GROUPS, "", code) is not None


def is_grouped_unit(context: Context, code: str) -> bool:
    """Whether it is rated, and declares, under another code."""
    grouped = context.get(GROUPED_UNITS, "", code)
    return grouped is not None and grouped.group != code


def plant_on(context: Context, code: str, day: date) -> Plant | None:
    group = context.get(GROUPS, "", code)
    if group is None:
        return context.in_force(PLANTS, code, day)
    if group.missing:
        return None
    particulars = group.model_dump(include=Plant.model_fields.keys() - {"kind", "revision"})
    # The units were checked one by one, and their sum may be past the limit of a single plant.
    return Plant.model_construct(**Plant.with_key_defaults(particulars))


def _extents(context: Context, code: str) -> Iterator[Stretch]:
    """The first and last day of each run of days with availability."""
    if is_group(context, code):
        days: Sequence[date] = list(map(date.fromisoformat, context.row_keys(GROUP_HOURS, code)))
    else:
        days = history_of(context, code).days
    gap, first = timedelta(context.rules.on(LAST_DAY).whole("gap_days")), 0
    while first < len(days):
        # In strides of the longest step that is no gap, since this runs for every new day.
        last = first
        while (reached := bisect_right(days, days[last] + gap) - 1) > last:
            last = reached
        yield days[first], days[last]
        first = last + 1


def _history(context: Context, code: str) -> History:
    if not is_group(context, code):
        return history_of(context, code)
    return History((hours.day, _tally(hours)) for hours in context.rows(GROUP_HOURS, code).values())


def _tally(hours: GroupHours) -> DayTally:
    tally = Tally(
        hours.counted_hours, hours.operating_hours, *hours.outage_hours, *hours.derated_kwh
    )
    return DayTally(hours.capacity_kw, tally)
