"""Publishes each plant's indices for every day that its tallies reach."""

from datetime import date, timedelta
from functools import cache, lru_cache

from embalse.days import ONE_DAY, add_months, days_between
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import own_table
from embalse.facts.registry import Plant
from embalse.keys import join
from embalse.quantities import rounded_ratio
from embalse.results.outage import HiHdHo, OutageIndex
from embalse.rules import Parameters, Rulebook, outage
from embalse.rules.outage_hours import History, Index
from embalse_outage.history import followers, history_of, registrations
from embalse_outage.tables import PLANTS

# The first and last day that a plant has ever had an index for: where one may need voiding.
EXTENT = own_table("index_extent", tuple[date, date])

calculation = Calculation()


@calculation.job
def daily_indices(context: Context, code: str) -> None:
    history = history_of(context, code)
    extent = stored = context.get(EXTENT, "", code)
    is_doubted, registration_on = bool(context.doubts_in(PLANTS)), registrations(context, code)
    for day in days_between(*_reach(context, history, stored)):
        parameters = context.rules.on(day)
        end = outage.window_end(day, parameters)
        plant = registration_on(end)
        if plant and outage.is_published(plant, history, end, parameters):
            index = _indices(plant, history, day, end, parameters)
            if is_doubted:
                with context.noting():
                    context.rely_on(PLANTS, code, index.window_from, end)
                    index = context.doubted(index)
            context.out.publish(index)
            extent = (min(extent[0], day), max(extent[1], day)) if extent else (day, day)
        elif stored and stored[0] <= day <= stored[1]:
            context.out.void(OutageIndex.kind_name(), join(code, day))
    if extent != stored:
        context.put(EXTENT, "", code, extent)


followers.append(daily_indices)


def _reach(
    context: Context, history: History, extent: tuple[date, date] | None
) -> tuple[date, date]:
    """The days whose index the changed tallies can touch."""
    first, last = context.stale_days
    least_lag, most_lag, most_months = _extremes(context.rules)
    ends = [*(extent or ())]
    if history.days:
        ends += [history.days[0], history.days[-1] + most_lag]
    # A new or withdrawn day also decides whether the gap before it is bridged.
    before = history.latest(first - ONE_DAY)
    start = before + ONE_DAY + least_lag if before else first
    stop = add_months(last, most_months) + most_lag
    return max(start, min(ends, default=date.max)), min(stop, max(ends, default=date.min))


@lru_cache(maxsize=1)
def _extremes(rules: Rulebook) -> tuple[timedelta, timedelta, int]:
    """The least and the most lag that was ever in force, and the most months in an index."""
    lags = [timedelta(lag) for _, lag in rules.parameters["outage_lag_days"].values]
    months = [months for _, months in rules.parameters["outage_window_months"].values]
    return min(lags), max(lags), max(*months, outage.LEAST_REACH_MONTHS)


def _indices(
    plant: Plant, history: History, day: date, end: date, parameters: Parameters
) -> OutageIndex:
    window = outage.outage_window(plant, history, end, parameters)
    ihf = ihdia = outage.rate(Index.IHDIA, plant, history, window, parameters)
    ihf_hours = ihdia_hours = hours_of(ihdia)
    readings = [reading_of(ihdia, window)]
    if history.has_backed_maintenance:
        ihf = outage.rate(Index.IHF, plant, history, window, parameters)
        ihf_hours = hours_of(ihf)
        readings.append(reading_of(ihf, window))
    missing_hours = window.missing_hours
    return OutageIndex(
        plant=plant.plant,
        day=day,
        ihdia=ihdia.value,
        ihf=ihf.value,
        basis=ihdia.basis,
        edt_kwh=outage.edt_kwh(plant.capacity_mw, ihdia.value) if plant.is_thermal else None,
        missing_hours=missing_hours,
        capacity_mw=plant.capacity_mw,
        window_from=window.first,
        window_to=end,
        ihdia_row=ihdia.row,
        ihf_row=ihf.row,
        ihdia_hours=ihdia_hours,
        ihf_hours=ihf_hours,
        missing=("metering or availability for some hours of the window",) if missing_hours else (),
        assumptions=assumptions_of(plant.technology, plant.is_thermal, *readings),
    )


def hours_of(rating: outage.Rating) -> HiHdHo | None:
    if rating.hours is None:
        return None
    operating, out, derated, denominator = rating.hours
    return out, rounded_ratio(derated, denominator, 6), operating


def reading_of(rating: outage.Rating, window: outage.Window) -> tuple[str, bool, bool]:
    """The row, whether hours went into it, and whether it was a fall-back for want of hours."""
    hours = rating.hours
    if rating.row == "history" and hours:
        return rating.row, True, hours.operating + hours.out <= window.hours_needed
    return rating.row, hours is not None, rating.row in ("ceiling", "no_hours") and not hours


@cache
def assumptions_of(
    technology: str, thermal: bool, *readings: tuple[str, bool, bool]
) -> tuple[str, ...]:
    names = {"edt_formula"} if thermal else set()
    for row, used_hours, fell_back in readings:
        if used_hours:
            names |= {"outage_index_formula", "outage_idle_hours"}
        if fell_back:
            names.add("outage_no_hours")
        if row == "summers" or (row == "history" and fell_back):
            names.add("outage_summer")
        if technology == "liquid" and row in ("new", "ceiling", "first_year", "no_hours"):
            names.add("outage_liquid_as_gas")
    return tuple(sorted(names))
