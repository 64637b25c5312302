"""Keeps each plant's daily tallies in step with its metering, availability and capacity."""

from collections.abc import Callable
from datetime import date
from functools import partial

from embalse.days import FIRST_DAY, LAST_DAY, days_between
from embalse.engine.processor import Calculation, Context, Job
from embalse.engine.tables import own_table
from embalse.facts.registry import Plant
from embalse.keys import Part
from embalse.rules.outage_hours import DayTally, History, tally_day
from embalse_outage import overruns
from embalse_outage.tables import AVAILABILITY, METERING, PLANTS

TALLIES = own_table("tallies", DayTally)

DAYS_IN_MEMORY = 400_000
_LONG_SPAN_DAYS = 366

calculation = Calculation()
followers: list[Job] = []
"""Jobs keyed by plant that are marked with the days whose tallies changed."""


@calculation.on(METERING, AVAILABILITY)
def day_changed(context: Context, plant: str, day: str) -> None:
    context.stale(tally, plant, day=day)


@calculation.on(PLANTS)
def plant_changed(context: Context, plant: str, since: str) -> None:
    context.stale(tally, plant, day=FIRST_DAY)
    context.stale(tally, plant, day=LAST_DAY)


@calculation.job
def tally(context: Context, plant: str) -> None:
    first, last = context.stale_days
    history = history_of(context, plant)
    if (last - first).days < _LONG_SPAN_DAYS:
        days = [day.isoformat() for day in days_between(first, last)]
    else:
        known = {*context.row_keys(AVAILABILITY, plant), *map(str, history.days)}
        days = sorted(day for day in known if context.span[0] <= day <= context.span[1])
    readings = context.each(METERING, plant, days), context.each(AVAILABILITY, plant, days)

    later = [day.isoformat() for day in history.days_after(last)]
    kept = context.fetch(TALLIES, {plant: later})[plant] if later else {}
    tallies, registration_on = {}, registrations(context, plant)
    for day, metering, availability in zip(days, *readings, strict=True):
        hours = None
        if availability and (facts := registration_on(day)):
            hours = metering, availability, facts.capacity_mw
            tallies[day] = tally_day(*hours)
        overruns.compare(context, plant, day, hours)
        context.put(TALLIES, plant, day, tallies.get(day))
    history.replace_from(first, _dated(tallies | kept))
    for follower in followers:
        context.stale(follower, plant, day=first)
        context.stale(follower, plant, day=last)


def registrations(context: Context, plant: str) -> Callable[[Part], Plant | None]:
    """`in_force` for one job that asks about many days. Most plants were registered once."""
    if len(context.row_keys(PLANTS, plant)) > 1 or context.doubts_in(PLANTS):
        return partial(context.in_force, PLANTS, plant)
    only = context.in_force(PLANTS, plant, LAST_DAY)
    return lambda day: only


def history_of(context: Context, plant: str) -> History:
    histories: dict[str, History] = context.memo.setdefault("histories", {})
    if plant not in histories:
        if sum(len(history.days) for history in histories.values()) > DAYS_IN_MEMORY:
            histories.clear()
        days = context.row_keys(TALLIES, plant)
        histories[plant] = History(_dated(context.fetch(TALLIES, {plant: days})[plant]))
    return histories[plant]


def _dated(tallies: dict[str, DayTally]) -> list[tuple[date, DayTally]]:
    return [(date.fromisoformat(day), counted) for day, counted in tallies.items()]
