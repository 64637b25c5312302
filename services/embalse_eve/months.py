"""Passes ΔPEVE on to demand, month by month, with the carry."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from msgspec import Struct

from embalse.days import days_in, month_end, shift_month
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import own_table
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.facts.series import Series
from embalse.keys import parts_of
from embalse.quantities import ZERO, money
from embalse.results.eve_value import EveMonth, RetailerShare
from embalse.rules.demand import billed_demand
from embalse.rules.eve_value import settle_month
from embalse_eve.rates import rate_for
from embalse_eve.state import DELTAS
from embalse_eve.tables import DEMAND, RATES, RESTRICTIONS


class Totals(Struct, frozen=True):
    demand_kwh: dict[str, Decimal] = {}
    demand_is_whole: bool = False
    restrictions_cop: Decimal | None = None
    restrictions_are_whole: bool = False


class Carry(Struct, frozen=True):
    """What one month leaves to the next."""

    cop: Decimal = money(0)
    missing: tuple[str, ...] = ()


TOTALS = own_table("month_totals", Totals)
CARRIES = own_table("carries", Carry)
LAST_MONTH = own_table("last_month", str)
"""One row: the last month with demand or a delivery. No later one is settled."""

_ASSUMED = ("eve_carry_rate", "eve_compounding", "eve_demand_basis", "eve_rate_month")

calculation = Calculation()


@calculation.on(DEMAND, RESTRICTIONS)
def month_changed(context: Context, *key: str) -> None:
    context.stale(add_up_month, key[-1][:7])


@calculation.on(RATES)
def rate_changed(context: Context, month: str) -> None:
    context.stale(reopen_months)


def note_change(context: Context, month: str) -> None:
    context.stale(find_last_month)
    context.stale(close_month, month)


@calculation.job
def add_up_month(context: Context, month: str) -> None:
    costs = context.rows(RESTRICTIONS, month).values()
    by_day: dict[str, dict[str, Series]] = defaultdict(dict)
    for key, series in context.rows(DEMAND, month).items():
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
    )
    context.put(TOTALS, "", month, totals)
    note_change(context, month)


@calculation.job
def reopen_months(context: Context) -> None:
    for month in {*context.groups(DELTAS), *context.row_keys(TOTALS)}:
        context.stale(close_month, month)
    for month in context.row_keys(CARRIES):
        context.stale(close_month, shift_month(month, 1))


@calculation.job
def find_last_month(context: Context) -> None:
    with_deltas = (m for m in reversed(context.groups(DELTAS)) if context.row_keys(DELTAS, m))
    with_demand = (m for m, totals in reversed(context.rows(TOTALS).items()) if totals.demand_kwh)
    last = max(next(with_deltas, ""), next(with_demand, ""))
    before = context.get(LAST_MONTH, "") or ""
    if last != before:
        context.put(LAST_MONTH, "", "", last)
        if earlier := min(last, before):
            context.stale(close_month, shift_month(earlier, 1))


@calculation.job
def close_month(context: Context, month: str) -> Iterator[EveMonth]:
    """A change in what it leaves passes on to the next month."""
    closing = Carry()
    if month <= (context.get(LAST_MONTH, "") or ""):
        closing = opening = context.get(CARRIES, "", shift_month(month, -1)) or Carry()
        deltas = context.rows(DELTAS, month).values()
        if not all(delta.is_final for delta in deltas):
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
