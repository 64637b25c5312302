"""Publishes the predispatch of each day that has a forecast or a figure from the operator."""

from collections.abc import Iterator, Mapping
from datetime import date
from itertools import compress

from embalse.days import HOURS_PER_DAY
from embalse.engine.processor import Calculation, Context
from embalse.facts.registry import Plant
from embalse.facts.series import Series
from embalse.quantities import ZERO, energy
from embalse.results.predispatch import DearestThermal, Dispatched, Predispatch, Source
from embalse.rules import predispatch as rules
from embalse_risk import alerts, calendar
from embalse_risk.tables import (
    DECLARED,
    FORECASTS,
    OFFERS,
    OPERATOR_PBP,
    OPERATOR_POA,
    OPERATOR_SCHEDULES,
    PLANTS,
    PRICES,
    DayPrices,
)

_UNKNOWN = Series([None] * HOURS_PER_DAY)

calculation = Calculation()


@calculation.on(OFFERS, DECLARED, OPERATOR_SCHEDULES, FORECASTS, OPERATOR_PBP, OPERATOR_POA)
def day_changed(context: Context, *key: str) -> None:
    context.stale(predispatch, key[-1])


@calculation.on(PLANTS)
def plant_changed(context: Context, plant: str, since: str) -> None:
    context.stale(every_predispatch)


@calculation.job
def every_predispatch(context: Context) -> None:
    for month in context.groups(PRICES):
        for day in context.row_keys(PRICES, month):
            context.stale(predispatch, day)


@calculation.job
def predispatch(context: Context, day: str) -> Iterator[Predispatch]:
    prices = None
    stated = (context.row_keys(table, day[:7]) for table in (FORECASTS, OPERATOR_PBP, OPERATOR_POA))
    if any(day in days for days in stated) or context.row_keys(OPERATOR_SCHEDULES, day):
        result, prices = _predispatch(context, day)
        yield result
    if prices != context.get(PRICES, day[:7], day):
        context.put(PRICES, day[:7], day, prices)
        context.stale(calendar.calendar)
        alerts.prices_changed(context, date.fromisoformat(day))


def _predispatch(context: Context, day: str) -> tuple[Predispatch, DayPrices]:
    parameters = context.rules.on(date.fromisoformat(day))
    forecast = context.get(FORECASTS, day[:7], day) or _UNKNOWN
    given_pbp = context.get(OPERATOR_PBP, day[:7], day)
    given_poa = context.get(OPERATOR_POA, day[:7], day)
    offers, declared = context.rows(OFFERS, day), context.rows(DECLARED, day)
    scheduled = context.rows(OPERATOR_SCHEDULES, day)
    named = {code: context.in_force(PLANTS, code, day) for code in sorted({*offers, *scheduled})}
    plants = {code: plant for code, plant in named.items() if plant and plant.country == "CO"}
    offered = [
        _plant_offer(plants[code], offers[code], declared.get(code))
        for code in offers
        if code in plants
    ]

    missing = [f"plant {code}" for code, plant in named.items() if plant is None]
    if scheduled:
        hours = {code: series.values for code, series in scheduled.items() if code in plants}
        asked = {one.plant: one.cop_per_kwh for one in offered}
        schedule = rules.priced_schedule(hours, asked, forecast.values)
        missing += _lacking(
            "operator_predispatch", {c: not s.is_complete for c, s in scheduled.items()}
        )
        assumptions = () if given_pbp else ("predispatch_operator_price",)
    else:
        schedule = rules.ideal_predispatch(offered, forecast.values)
        missing += [] if forecast.is_complete else ["demand_forecast for some or all hours"]
        assumptions = ("predispatch_merit_order",)
    dearest = rules.adjusted_offer_price(offered)
    pbp = given_pbp.cop_per_kwh if given_pbp else rules.peak_price(schedule.cop_per_kwh, parameters)
    if not (scheduled and given_pbp and given_poa):
        missing += _offer_gaps(offered)
    if scheduled and not given_pbp:
        missing += _lacking("offer", {code: code not in offers for code in schedule.kwh})

    thermal_kwh = sum((kwh for code, kwh in schedule.kwh.items() if plants[code].is_thermal), ZERO)
    result = Predispatch(
        day=date.fromisoformat(day),
        pbp=pbp,
        poa=given_poa.cop_per_kwh if given_poa else dearest.poa if dearest else None,
        thermal_kwh=energy(thermal_kwh) if scheduled or forecast.known else None,
        plants=tuple(Dispatched(plant=code, kwh=kwh) for code, kwh in schedule.kwh.items()),
        unserved_kwh=schedule.unserved_kwh if forecast.known else None,
        cop_per_kwh=tuple(schedule.cop_per_kwh),
        peak_hours=tuple(parameters.items("pbp_peak_hours")),
        dearest_thermal=(DearestThermal(**dearest._asdict()),) if dearest and not given_poa else (),
        schedule_source=_source(scheduled),
        pbp_source=_source(given_pbp),
        poa_source=_source(given_poa),
        missing=tuple(missing),
        assumptions=assumptions,
    )
    provisional = bool(_offer_gaps(offered) if given_pbp else missing)
    dearest_offer = (dearest.plant, dearest.cop_per_kwh) if dearest else None
    return result, DayPrices(pbp, dearest_offer, provisional, () if given_pbp else assumptions)


def _plant_offer(plant: Plant, offer: Series, declared: Series | None) -> rules.PlantOffer:
    mw = (declared or _UNKNOWN).values
    return rules.PlantOffer(
        plant.plant, offer.values, mw, plant.is_thermal, offer.start_stop_cop, offer.tie_break
    )


def _offer_gaps(offered: list[rules.PlantOffer]) -> list[str]:
    """A plant that offers owes a declaration for each hour, and a price for each it can run."""
    if not offered:
        return ["offers"]
    # `all` is a quick way past the many plants that state every hour.
    undeclared = {
        one.plant: any(mw is None for mw in one.declared_mw)
        for one in offered
        if not all(one.declared_mw)
    }
    unpriced = {
        one.plant: any(offer is None for offer in compress(one.cop_per_kwh, one.declared_mw))
        for one in offered
        if not all(one.cop_per_kwh)
    }
    return _lacking("declared_availability", undeclared) + _lacking("offer", unpriced)


def _lacking(kind: str, lacks: Mapping[str, bool]) -> list[str]:
    return [f"{kind} of {code} for some or all hours" for code in lacks if lacks[code]]


def _source(supplied: object) -> Source:
    return "operator" if supplied else "computed"
