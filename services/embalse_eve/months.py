"""Passes ΔPEVE on to demand, month by month, with the carry."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from msgspec import Struct

from embalse.days import days_in, month_end, month_start, months_between, shift_month
from embalse.engine.processor import Calculation, Context
from embalse.engine.runs import RUNS, runs
from embalse.engine.tables import own_table
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.facts.series import Series
from embalse.keys import parts_of
from embalse.quantities import ZERO, money
from embalse.results.eve_value import EveMonth, RetailerShare
from embalse.rules.demand import billed_demand
from embalse.rules.eve_value import settle_month
from embalse_eve.rates import rate_for
from embalse_eve.state import BOOKS, DELTAS
from embalse_eve.tables import DEMAND, RATES, RESTRICTIONS


class Totals(Struct, frozen=True):
    demand_kwh: dict[str, Decimal] = {}
    demand_is_whole: bool = False
    restrictions_cop: Decimal | None = None
    restrictions_are_whole: bool = False
    absent: tuple[str, ...] = ()
    """The demand that is held, or that a retailer owes for a day on which others have theirs."""


class Carry(Struct, frozen=True):
    """What one month leaves to the next."""

    cop: Decimal = money(0)
    missing: tuple[str, ...] = ()


TOTALS = own_table("month_totals", Totals)
CARRIES = own_table("carries", Carry)
SPANS = own_table("month_spans", list[tuple[str, str]])
"""One row: in each run, the first and last month with demand or a delivery. No other is settled."""

_ASSUMED = ("eve_carry_rate", "eve_compounding", "eve_demand_basis", "eve_rate_month")

calculation = Calculation()


@calculation.on(DEMAND, RESTRICTIONS)
def month_changed(context: Context, *key: str) -> None:
    context.stale(add_up_month, key[-1][:7])


@calculation.on(RATES, RUNS)
def rate_changed(context: Context, *month: str) -> None:
    context.stale(find_spans)
    context.stale(reopen_months)


def note_change(context: Context, month: str) -> None:
    context.stale(find_spans)
    context.stale(close_month, month)


@calculation.job
def add_up_month(context: Context, month: str) -> None:
    costs = context.rows(RESTRICTIONS, month).values()
    by_day: dict[str, dict[str, Series]] = defaultdict(dict)
    with context.noting() as held:
        demand = context.rows(DEMAND, month)
    for key, series in demand.items():
        agent, day = parts_of(key)
        by_day[day][agent] = series
    billed = [pair for of_day in by_day.values() for pair in billed_demand(of_day).items()]
    by_agent: dict[str, Decimal] = defaultdict(Decimal)
    for agent, series in billed:
        by_agent[agent] += sum(series.known)
    totals = Totals(
        by_agent,
        len(by_day) == days_in(month) and all(series.is_complete for _, series in billed),
        sum((cop for series in costs for cop in series.known), ZERO) if costs else None,
        sum(series.is_complete for series in costs) == days_in(month),
        (*held, *_absent(context, by_day), *_unheard_of(context, month, by_day)),
    )
    context.put(TOTALS, "", month, totals)
    note_change(context, month)


def _absent(context: Context, by_day: dict[str, dict[str, Series]]) -> Iterator[str]:
    lacked: dict[str, list[str]] = defaultdict(list)
    for day, present in sorted(by_day.items()):
        for agent in context.due(DEMAND, date.fromisoformat(day)) - present.keys():
            lacked[agent].append(day)
    for agent, days in sorted(lacked.items()):
        span = f"{len(days)} days from {days[0]} to {days[-1]}" if days[1:] else days[0]
        yield f"demand of {agent} for {span}"


def _unheard_of(context: Context, month: str, by_day: dict[str, dict[str, Series]]) -> list[str]:
    """A retailer that loads its own demand and the system's must not be left to pay for all."""
    least = context.rules.on(month_end(month)).number("eve_retailers_least_share")
    for present in by_day.values():
        billed = sum((kwh for one in billed_demand(present).values() for kwh in one.known), ZERO)
        if WHOLE_SYSTEM in present and billed < least * sum(present[WHOLE_SYSTEM].known):
            return [f"demand of the other retailers that {WHOLE_SYSTEM} includes, for {month}"]
    return []


@calculation.job
def reopen_months(context: Context) -> None:
    for month in {*context.groups(DELTAS), *context.row_keys(TOTALS)}:
        context.stale(close_month, month)
    for month in context.row_keys(CARRIES):
        context.stale(close_month, shift_month(month, 1))


@calculation.job
def reopen_months_from(context: Context) -> None:
    for first, last in context.get(SPANS, "") or ():
        for month in months_between(max(first, context.span[0][:7]), last):
            context.stale(close_month, month)


@calculation.job
def find_spans(context: Context) -> None:
    with_deltas = (month for month in context.groups(DELTAS) if context.row_keys(DELTAS, month))
    with_demand = (month for month, totals in context.rows(TOTALS).items() if totals.demand_kwh)
    known, spans = runs(context), list[tuple[str, str]]()
    for month in sorted({*with_deltas, *with_demand}):
        joins = spans and known.joins(month_start(spans[-1][1]), month_start(month))
        spans.append((spans.pop()[0] if joins else month, month))
    before = context.get(SPANS, "")
    if spans != before:
        context.put(SPANS, "", "", spans)
        was, now = (
            {(first, month) for first, last in side for month in months_between(first, last)}
            for side in (before or (), spans)
        )
        for _, month in was ^ now:
            context.stale(close_month, month)
        if before is None:
            context.stale(reopen_months)


@calculation.job
def close_month(context: Context, month: str) -> Iterator[EveMonth]:
    """A change in what it leaves passes on to the next month."""
    closing = Carry()
    for first in (a for a, b in context.get(SPANS, "") or () if a <= month <= b):
        carried = context.get(CARRIES, "", shift_month(month, -1)) if month > first else None
        closing = opening = carried or Carry()
        deltas = context.rows(DELTAS, month).values()
        book = context.latest(BOOKS, "", month_end(month))
        undelivered = book and book[0] >= first and book[1].missing
        if undelivered or not all(delta.is_final for delta in deltas):
            closing = Carry(opening.cop, (*opening.missing[:1], f"final deliveries for {month}"))
        known = [delta.cop for delta in deltas if delta.cop is not None]
        if known or opening.cop:
            result = _settled(context, month, opening.cop, money(sum(known, ZERO)), closing.missing)
            yield result
            doubt = (f"a final eve_month for {month}",) if result.missing else ()
            closing = Carry(result.carry_cop, doubt)
    if closing != (context.get(CARRIES, "", month) or Carry()):
        context.put(CARRIES, "", month, closing)
        context.stale(close_month, shift_month(month, 1))


def _settled(
    context: Context, month: str, carry: Decimal, delta: Decimal, doubt: tuple[str, ...]
) -> EveMonth:
    parameters = context.rules.on(month_end(month))
    totals = context.get(TOTALS, "", month) or Totals()
    rate, lacks_rate = rate_for(context, month, parameters)
    annual = rate.effective_annual if rate else ZERO
    demand, costs = totals.demand_kwh, totals.restrictions_cop
    settled = settle_month(month, carry, delta, annual, demand, costs, parameters)

    missing = [*doubt, *(lacks_rate if carry else [])]
    if settled.net_cop and not (totals.demand_is_whole and any(demand.values())):
        missing.append(f"demand for some hours of {month}")
    if settled.net_cop:
        missing += totals.absent
    if settled.net_cop and WHOLE_SYSTEM in demand and len(demand) > 1:
        missing.append(f"demand by agent for some days of {month}, which have only the system's")
    if settled.net_cop < 0 and not totals.restrictions_are_whole:
        missing.append(f"restrictions for some hours of {month}")
    return EveMonth(
        month=month,
        delta_cop=delta,
        interest_cop=settled.interest_cop,
        charged_cop=settled.charged_cop,
        carry_cop=settled.carry_cop,
        opening_carry_cop=carry,
        net_cop=settled.net_cop,
        limit_cop=settled.limit_cop,
        demand_kwh=sum(demand.values(), ZERO) if demand else None,
        recognised_share=parameters.number("losses_recognised_share"),
        restrictions_cop=costs,
        rate_month=rate.month if rate else None,
        effective_annual=rate.effective_annual if rate else None,
        days_per_year=parameters.whole("eve_days_per_year"),
        shares=tuple(
            RetailerShare(agent=agent, demand_kwh=demand[agent], cop=cop)
            for agent, cop in settled.shares_cop.items()
        ),
        missing=tuple(missing),
        assumptions=_ASSUMED,
    )
