"""Keeps the days on which an evaluation can fall, as far as the data reaches."""

from datetime import date

from embalse.days import days_between, month_start
from embalse.engine.processor import Calculation, Context
from embalse.keys import parts_of
from embalse.rules.risk_condition import evaluation_schedule
from embalse_risk import alerts, energies
from embalse_risk.tables import (
    ANALYSES,
    CALENDAR,
    ENERGIES,
    INFLOWS,
    LEVELS,
    PRICES,
    PROJECTIONS,
    RATINGS,
)

calculation = Calculation()


@calculation.on(ANALYSES, PROJECTIONS, LEVELS, INFLOWS)
def reach_changed(context: Context, *key: str) -> None:
    context.stale(calendar)


@calculation.job
def calendar(context: Context) -> None:
    days = set()
    if (first := _first_day(context)) and (last := _last_day(context)):
        reached = days_between(first, last)
        days = {str(day) for day in reached if evaluation_schedule(day, context.rules.on(day))}
    for day in sorted(days.symmetric_difference(context.row_keys(CALENDAR))):
        context.put(CALENDAR, "", day, True if day in days else None)
        context.stale(alerts.alerts, day)
        if day in days:
            context.stale(energies.every_plant, day=day)
            continue
        for table in (RATINGS, ENERGIES):
            for plant in context.row_keys(table, day):
                context.put_bytes(table, day, plant, None)


def _first_day(context: Context) -> date | None:
    """Evaluations begin with the first energy analysis or projected month, if there is one."""
    firsts = [date.fromisoformat(day) for day in context.row_keys(ANALYSES)[:1]]
    for month in context.groups(PROJECTIONS):
        published = context.row_keys(PROJECTIONS, month)[:1]
        firsts += [max(month_start(month), date.fromisoformat(day)) for day in published]
    return min(firsts, default=None)


def _last_day(context: Context) -> date | None:
    """The last day with a predispatch, a reservoir level, an inflow or an energy analysis."""
    days = list(context.row_keys(ANALYSES)[-1:])
    for table in (PRICES, LEVELS, INFLOWS):
        months = (context.row_keys(table, month) for month in reversed(context.groups(table)))
        days += [parts_of(row)[-1] for row in next(filter(None, months), ())]
    return date.fromisoformat(max(days)) if days else None
