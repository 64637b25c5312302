"""Keeps the days on which an evaluation can fall, as far as the data reaches."""

from collections.abc import Iterator
from datetime import date

from embalse.days import LAST_DAY, ONE_DAY, days_between, month_start
from embalse.engine.processor import Calculation, Context
from embalse.engine.runs import RUNS, runs
from embalse.keys import parts_of
from embalse.rules.calendar import Stretch
from embalse.rules.risk_condition import evaluation_schedule
from embalse_risk import alerts, conditions, energies
from embalse_risk.tables import (
    ANALYSES,
    CALENDAR,
    ENERGIES,
    HELD_BEYOND,
    INFLOWS,
    LEVELS,
    PRICES,
    PROJECTIONS,
    RATINGS,
)

calculation = Calculation()


@calculation.on(ANALYSES, PROJECTIONS, LEVELS, INFLOWS, RUNS)
def reach_changed(context: Context, *key: str) -> None:
    context.stale(calendar)


@calculation.job
def calendar(context: Context) -> None:
    reached = (day for stretch in _stretches(context) for day in days_between(*stretch))
    days = {str(day) for day in reached if evaluation_schedule(day, context.rules.on(day))}
    last = max(days, default=str(LAST_DAY))
    held = (context.held_after(table, last) for table in (LEVELS, INFLOWS))
    if (beyond := next(filter(None, held), None)) != context.get(HELD_BEYOND, ""):
        context.put(HELD_BEYOND, "", "", beyond)
        context.stale(conditions.conditions)
    for day in sorted(days.symmetric_difference(context.row_keys(CALENDAR))):
        context.put(CALENDAR, "", day, True if day in days else None)
        context.stale(alerts.alerts, day)
        if day in days:
            context.stale(energies.every_plant, day=day)
            continue
        for table in (RATINGS, ENERGIES):
            for plant in context.row_keys(table, day):
                context.put_bytes(table, day, plant, None)


def _stretches(context: Context) -> Iterator[Stretch]:
    """In each run, from its first energy analysis or projected month to the end of its data."""
    firsts = list(map(date.fromisoformat, context.row_keys(ANALYSES)))
    for month in context.groups(PROJECTIONS):
        published = context.row_keys(PROJECTIONS, month)[:1]
        firsts += [max(month_start(month), date.fromisoformat(day)) for day in published]
    known, until = runs(context), LAST_DAY
    while firsts and (last := _last_day(context, until)):
        if joined := [first for first in firsts if known.joins(first, last)]:
            yield min(joined), last
        run = known.run_of(last)
        until = min(last, last if run is None else known.runs[run][0]) - ONE_DAY
        firsts = [first for first in firsts if first <= until and first not in joined]


def _last_day(context: Context, until: date) -> date | None:
    """The last day with a predispatch, a reservoir level, an inflow or an energy analysis."""
    bound = str(until)
    days = [day for day in context.row_keys(ANALYSES) if day <= bound]
    for table in (PRICES, LEVELS, INFLOWS):
        for month in reversed([month for month in context.groups(table) if month <= bound]):
            rows = (parts_of(row)[-1] for row in context.row_keys(table, month))
            if found := [day for day in rows if day <= bound]:
                days += found
                break
    return date.fromisoformat(max(days)) if days else None
