"""Keeps each plant's available energy for every day of the calendar."""

from datetime import date, timedelta

from embalse.days import FIRST_DAY, LAST_DAY, ONE_DAY, month_end, shift_month
from embalse.engine.processor import Calculation, Context, Job
from embalse.engine.runs import RUNS
from embalse_risk import alerts, ratings
from embalse_risk.plant_energy import available_energy
from embalse_risk.reservoirs import next_level_day
from embalse_risk.tables import (
    AVAILABILITY,
    CALENDAR,
    ENERGIES,
    FIRM_ENERGY,
    INFLOW_SERIES,
    LEVELS,
    METERING,
    OPERATOR_EDH,
    PLANTS,
    RATINGS,
    RESERVOIRS,
    keep,
    stale_calendar_days,
)

calculation = Calculation()


def _mark(
    context: Context, job: Job, *key: str, first: date = FIRST_DAY, last: date = LAST_DAY
) -> None:
    context.stale(job, *key, day=first)
    context.stale(job, *key, day=last)


@calculation.on(METERING, AVAILABILITY)
def operation_changed(context: Context, plant: str, day: str) -> None:
    context.stale(forget_ratings, plant, day=day)


@calculation.on(PLANTS)
def plant_changed(context: Context, plant: str, since: str) -> None:
    _mark(context, forget_ratings, plant)
    _mark(context, plant_energies, plant)


@calculation.on(FIRM_ENERGY, INFLOW_SERIES)
def declaration_changed(context: Context, plant: str, when: str) -> None:
    _mark(context, plant_energies, plant)


@calculation.on(FIRM_ENERGY)
def firm_energy_changed(context: Context, plant: str, since: str) -> None:
    # A plant whose firm energy is held has no energy of its own to say so.
    alerts.mark(context, FIRST_DAY, LAST_DAY)


@calculation.on(OPERATOR_EDH)
def edh_changed(context: Context, plant: str, day: str) -> None:
    last = month_end(shift_month(day[:7], 1))
    _mark(context, plant_energies, plant, first=date.fromisoformat(day), last=last)


@calculation.on(RESERVOIRS, RUNS)
def reservoir_changed(context: Context, *key: str) -> None:
    # The plant that it belonged to before the change is no longer known.
    _mark(context, every_plant)


@calculation.on(LEVELS)
def level_changed(context: Context, reservoir: str, day: str) -> None:
    context.stale(plants_of_reservoir, reservoir, day=day)
    if not context.row_keys(RESERVOIRS, reservoir):
        _mark(context, every_plant, first=date.fromisoformat(day), last=month_end(day[:7]))
    if context.row_keys(CALENDAR, since=day)[:1] == [day]:
        # Whether the others are absent on that day turns on whether any was read.
        context.stale(every_plant, day=day)


@calculation.job
def every_plant(context: Context) -> None:
    first, last = context.stale_days
    for plant in context.groups(FIRM_ENERGY):
        _mark(context, plant_energies, plant, first=first, last=last)


@calculation.job
def plants_of_reservoir(context: Context, reservoir: str) -> None:
    first, last = context.stale_days
    if context.row_keys(CALENDAR, since=first):
        last = (next_level_day(context, reservoir, last) or date.max) - ONE_DAY
        for held in context.rows(RESERVOIRS, reservoir).values():
            _mark(context, plant_energies, held.plant, first=first, last=last)


@calculation.job
def forget_ratings(context: Context, plant: str) -> None:
    """A day's operation is in the GsT of the week after it, and in IHdía for three years."""
    first, last = context.stale_days
    for text in context.row_keys(CALENDAR, since=first):
        day = date.fromisoformat(text)
        parameters = context.rules.on(day)
        earliest, latest = ratings.days_behind(day, parameters)
        in_rating = earliest <= last and first <= latest
        if in_rating and plant in context.row_keys(RATINGS, text):
            context.put(RATINGS, text, plant, None)
        if in_rating or day - timedelta(parameters.whole("ed_generation_days")) <= last:
            context.stale(plant_energies, plant, day=day)


@calculation.job
def plant_energies(context: Context, plant: str) -> None:
    days = [date.fromisoformat(day) for day in stale_calendar_days(context)]
    rater = ratings.Rater(context, plant, days)
    for day in days:
        with context.noting():
            found = available_energy(context, plant, day, rater)
            found = found and context.doubted(found)
        if keep(context, ENERGIES, str(day), plant, found):
            context.stale(alerts.alerts, day)
