"""Keeps the alerts of every day of the calendar."""

from datetime import date, timedelta

from embalse.days import FIRST_DAY, LAST_DAY, ONE_DAY
from embalse.engine.processor import Calculation, Context
from embalse_risk import conditions
from embalse_risk.readings import Reading
from embalse_risk.tables import ALERTS, ANALYSES, CALENDAR, PROJECTIONS, stale_calendar_days

calculation = Calculation()


def mark(context: Context, first: date, last: date) -> None:
    """Ask for the alerts between two days to be read again."""
    context.stale(alerts_between, day=first)
    context.stale(alerts_between, day=last)


def prices_changed(context: Context, day: date) -> None:
    longest = max(days for _, days in context.rules.parameters["pbp_days"].values)
    mark(context, day + ONE_DAY, day + timedelta(longest))


@calculation.on(ANALYSES)
def analysis_changed(context: Context, day: str) -> None:
    mark(context, date.fromisoformat(day), LAST_DAY)


@calculation.on(PROJECTIONS)
def projection_changed(context: Context, month: str, since: str) -> None:
    mark(context, FIRST_DAY, LAST_DAY)


@calculation.job
def alerts_between(context: Context) -> None:
    for day in stale_calendar_days(context):
        context.stale(alerts, day)


@calculation.job
def alerts(context: Context, day: str) -> None:
    listed = context.get(CALENDAR, "", day)
    summary = Reading(context, date.fromisoformat(day)).summary() if listed else None
    context.put(ALERTS, "", day, summary)
    context.stale(conditions.conditions)
    conditions.mark_evaluation(context, day)
