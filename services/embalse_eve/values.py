"""Values each day's deliveries."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import NamedTuple

from embalse.days import HOURS_PER_DAY, month_of
from embalse.engine.processor import Calculation, Context
from embalse.engine.runs import RUNS
from embalse.facts.market import InterestRate
from embalse.facts.series import Series
from embalse.quantities import ZERO
from embalse.results.eve_value import DeliveredHour, EveDelivery
from embalse.results.risk_period import RiskPeriod, period_on
from embalse.rules import Parameters, eve_value
from embalse.rules.eve_delivery import Draw
from embalse_eve.months import note_change
from embalse_eve.rates import rate_for
from embalse_eve.reuse import reused
from embalse_eve.state import DELIVERED, DELTAS, DayDelta, Delivered
from embalse_eve.tables import PERIODS, RATES, SPOT

_ASSUMED = ("eve_compounding", "eve_no_scarcity_cap", "eve_oldest_lot_first", "eve_rate_month")

calculation = Calculation()


@calculation.on(SPOT)
def price_changed(context: Context, day: str) -> None:
    if context.get(DELIVERED, "", day):
        context.stale(value_deliveries, day)


@calculation.on(RATES, PERIODS, RUNS)
def interest_changed(context: Context, *when: str) -> None:
    context.stale(revalue_deliveries)


@calculation.job
def revalue_deliveries(context: Context) -> None:
    for day in context.row_keys(DELIVERED):
        context.stale(value_deliveries, day)


@calculation.job
def value_deliveries(context: Context, day: str) -> Iterator[EveDelivery]:
    deliveries = _deliveries(context, date.fromisoformat(day))
    yield from deliveries
    known = [delivery.delta_cop for delivery in deliveries if delivery.delta_cop is not None]
    is_final = not any(delivery.missing for delivery in deliveries)
    delta = DayDelta(sum(known, ZERO) if known else None, is_final) if deliveries else None
    if delta != context.get(DELTAS, day[:7], day):
        context.put(DELTAS, day[:7], day, delta)
        note_change(context, day[:7])


class _Terms(NamedTuple):
    """All that a day's deliveries are valued by."""

    day: date
    parameters: Parameters
    periods: Collection[RiskPeriod]
    spot: Series | None
    rate: InterestRate | None
    lacks_rate: list[str]


def _deliveries(context: Context, day: date) -> list[EveDelivery]:
    if not (plants := context.get(DELIVERED, "", day)):
        return []
    parameters, periods = context.rules.on(day), context.rows(PERIODS).values()
    rate = rate_for(context, month_of(day), parameters)
    terms = _Terms(day, parameters, periods, context.get(SPOT, day), *rate)

    def valued(one: Delivered) -> list[EveDelivery]:
        def work() -> list[EveDelivery]:
            return [_valued(terms, one, draw) for draw in one.draws]

        return reused(context, day, one.plant, "deliveries", one, work)

    return [delivery for one in plants for delivery in valued(one)]


def _valued(terms: _Terms, delivered: Delivered, draw: Draw) -> EveDelivery:
    day, parameters, periods, spot, rate, lacks_rate = terms
    lot, missing = draw.lot, list(lacks_rate)
    period = period_on(periods, lot.day)
    period_end = period.end if period else lot.day
    days = eve_value.interest_days(lot.day, day, period_end, parameters)
    prices = spot.values if spot else [None] * HOURS_PER_DAY

    kwh = sum(draw.kwh_by_hour.values(), ZERO)
    commitment = None
    if rate:
        annual = rate.effective_annual
        commitment = eve_value.commitment_cop(kwh, lot.cop_per_kwh, annual, days, parameters)
    market = eve_value.market_cop(draw.kwh_by_hour, prices)
    if market is None:
        missing.append(f"spot_price for {day}")
    if period and period.missing:
        missing.append(f"a final risk_period for {period.day}")
    readings = {*_ASSUMED, *delivered.assumptions, *([] if period else ["eve_sale_outside_risk"])}
    return EveDelivery(
        plant=delivered.plant,
        day=day,
        lot_day=lot.day,
        kwh=kwh,
        interest_days=days,
        commitment_cop=commitment,
        market_cop=market,
        delta_cop=None if commitment is None or market is None else commitment - market,
        agent=delivered.agent,
        lot_cop_per_kwh=lot.cop_per_kwh,
        period_end=period_end,
        rate_month=rate.month if rate else None,
        effective_annual=rate.effective_annual if rate else None,
        days_per_year=parameters.whole("eve_days_per_year"),
        hours=tuple(
            DeliveredHour(hour=hour, kwh=drawn, spot_cop_per_kwh=prices[hour - 1])
            for hour, drawn in draw.kwh_by_hour.items()
        ),
        missing=tuple(dict.fromkeys([*missing, *delivered.missing])),
        assumptions=tuple(sorted(readings)),
    )
