"""Publishes HSIN for each month that has inflows."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from embalse.days import days_in, month_end, month_start, shift_month
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import Input
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.quantities import energy, price
from embalse.results.hydrology import Hydrology
from embalse.rules.calendar import Event, is_out
from embalse.rules.risk_indices import exact_mean, is_dry, system_inflow
from embalse_risk import alerts
from embalse_risk.tables import HYDROLOGY, INFLOWS, MEAN_INFLOWS, PARTICIPATION, keep

calculation = Calculation()


class _Month:
    """A month's inflows, or its historical means."""

    def __init__(self, context: Context, table: Input[Any], month: str) -> None:
        by_day: dict[date, dict[str, Decimal]] = defaultdict(dict)
        for fact in context.rows(table, month).values():
            by_day[fact.day][fact.river] = fact.kwh
        summed = {day: rivers for day, rivers in by_day.items() if WHOLE_SYSTEM not in rivers}
        self.rivers = {river for rivers in summed.values() for river in rivers}
        self.days = len(by_day)
        self.kwh_per_day = exact_mean(map(system_inflow, by_day.values()))
        self.absent = {r for day in summed for r in context.due(table, day) - summed[day].keys()}
        # One that begins within the month is absent before, unless it was said to enter then.
        said: dict[str, list[Event]] = defaultdict(list)
        for stated in context.rows(PARTICIPATION, "river").values():
            said[stated.code].append((stated.from_, stated.state))
        for day, rivers in summed.items():
            self.absent |= {r for r in self.rivers - rivers.keys() if not is_out(said[r], day)}
        self.is_complete = self.days == days_in(month) and not self.absent


@calculation.on(INFLOWS, MEAN_INFLOWS)
def inflow_changed(context: Context, river: str, day: str) -> None:
    context.stale(same_month_in_later_years, day[:7])


@calculation.on(PARTICIPATION)
def participation_changed(context: Context, role: str, *key: str) -> None:
    for month in context.groups(INFLOWS) if role == "river" else ():
        context.stale(hydrology, month)


@calculation.job
def same_month_in_later_years(context: Context, month: str) -> None:
    context.stale(hydrology, month)
    for later in context.groups(INFLOWS):
        if later > month and later[5:] == month[5:]:
            context.stale(hydrology, later)


@calculation.job
def hydrology(context: Context, month: str) -> Iterator[Hydrology]:
    result = _hydrology(context, month)
    result = result and context.doubted(result)
    if keep(context, HYDROLOGY, "", month, result):
        following = shift_month(month, 1)
        alerts.mark(context, month_start(following), month_end(following))
    if result:
        yield result


def _hydrology(context: Context, month: str) -> Hydrology | None:
    real = _Month(context, INFLOWS, month)
    if real.kwh_per_day is None:
        return None
    missing = [] if real.is_complete else ["inflow for some days or rivers of the month"]
    given = _Month(context, MEAN_INFLOWS, month)
    mean, earlier = given.kwh_per_day, {}
    if mean is None:
        earlier = _earlier_years(context, month)
        mean = exact_mean(earlier.values())
    if mean is None or given.absent or (given.rivers and real.rivers - given.rivers):
        missing.append("mean_inflow for some or all rivers")
    if real.rivers and (absent := real.absent | (given.rivers - real.rivers)):
        missing.append(f"inflow of {', '.join(sorted(absent))}")
    if given.absent:
        missing.append(f"mean_inflow of {', '.join(sorted(given.absent))}")
    parameters = context.rules.on(month_end(month))
    return Hydrology(
        month=month,
        hsin_kwh_per_day=energy(real.kwh_per_day),
        days=real.days,
        mean_kwh_per_day=None if mean is None else energy(mean),
        mean_months=tuple(earlier),
        share=price(real.kwh_per_day / mean) if mean else None,
        dry=None if mean is None else is_dry(real.kwh_per_day, mean, parameters),
        missing=tuple(missing),
        assumptions=("hsin_own_mean",) if earlier else (),
    )


def _earlier_years(context: Context, month: str) -> dict[str, Fraction | None]:
    same = (past for past in context.groups(INFLOWS) if past < month and past[5:] == month[5:])
    months = {past: _Month(context, INFLOWS, past) for past in same}
    return {past: each.kwh_per_day for past, each in months.items() if each.is_complete}
