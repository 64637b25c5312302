"""Publishes the predispatch of each day that has a forecast or a figure from the operator."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import compress

from embalse.engine.findings import finding_on
from embalse.engine.processor import Calculation, Context
from embalse.facts.registry import Plant
from embalse.facts.series import UNKNOWN, Series
from embalse.quantities import ZERO, energy
from embalse.results.finding import Finding
from embalse.results.predispatch import DearestThermal, Dispatched, LeftOut, Predispatch, Source
from embalse.rules import predispatch as rules
from embalse.rules.adjusted_prices import is_at_poa
from embalse_risk import alerts, calendar
from embalse_risk.forecast import forecast_for, neighbours
from embalse_risk.tables import (
    ADJUSTED,
    DECLARED,
    FORECASTS,
    NATIONAL_FORECASTS,
    OFFERS,
    OPERATOR_PBP,
    OPERATOR_POA,
    OPERATOR_PRICES,
    OPERATOR_SCHEDULES,
    PLANTS,
    PRICES,
    DayPrices,
)

_OF_THE_DAY = (FORECASTS, NATIONAL_FORECASTS, OPERATOR_PRICES, OPERATOR_PBP, OPERATOR_POA)

calculation = Calculation()


@calculation.on(OFFERS, ADJUSTED, DECLARED, OPERATOR_SCHEDULES, *_OF_THE_DAY)
def day_changed(context: Context, *key: str) -> None:
    context.stale(predispatch, key[-1])


@calculation.on(OFFERS)
def offer_changed(context: Context, plant: str, day: str) -> None:
    for other in neighbours(day):
        if context.get(NATIONAL_FORECASTS, other[:7], other):
            context.stale(predispatch, other)


@calculation.on(PLANTS)
def plant_changed(context: Context, plant: str, since: str) -> None:
    context.stale(every_predispatch)


@calculation.job
def every_predispatch(context: Context) -> None:
    for month in context.groups(PRICES):
        for day in context.row_keys(PRICES, month):
            context.stale(predispatch, day)


@calculation.job
def predispatch(context: Context, day: str) -> Iterator[Predispatch | Finding]:
    prices = None
    stated = (context.row_keys(table, day[:7]) for table in _OF_THE_DAY)
    if any(day in days for days in stated) or context.row_keys(OPERATOR_SCHEDULES, day):
        result, prices = _predispatch(context, day)
        yield result
        if result.without_offer_kwh == 0 and result.plants and result.schedule_source == "computed":
            yield finding_on(
                context,
                "national_forecast",
                day,
                check="no_minor_plants",
                problem="only plants that offer declared any availability, so prices come out high",
                advice="Load the minor plants' declared availability too: OFEI has it.",
            )
    if prices != context.get(PRICES, day[:7], day):
        context.put(PRICES, day[:7], day, prices)
        context.stale(calendar.calendar)
        alerts.prices_changed(context, date.fromisoformat(day))


def _predispatch(context: Context, day: str) -> tuple[Predispatch, DayPrices]:
    parameters = context.rules.on(date.fromisoformat(day))
    given_prices = context.get(OPERATOR_PRICES, day[:7], day)
    stated = context.get(OPERATOR_PBP, day[:7], day), context.get(OPERATOR_POA, day[:7], day)
    given_pbp, given_poa = (fact.cop_per_kwh if fact else None for fact in stated)
    if given_pbp is None and given_prices:
        given_pbp = rules.peak_price(given_prices.values, parameters)
    has_pbp, has_poa = given_pbp is not None, given_poa is not None
    prices = {**context.rows(ADJUSTED, day), **context.rows(OFFERS, day)}
    declared, scheduled = context.rows(DECLARED, day), context.rows(OPERATOR_SCHEDULES, day)
    named = {code: context.in_force(PLANTS, code, day) for code in sorted({*prices, *scheduled})}
    plants = {code: plant for code, plant in named.items() if plant and plant.country == "CO"}
    adjusted = _adjusted(context, day, plants, given_poa)
    offers = {code: series for code, series in prices.items() if code not in adjusted}
    offered = [
        _plant_offer(code, plants[code].is_thermal, offers[code], declared.get(code))
        for code in offers
        if code in plants
    ]
    forecast, without_offer_kwh, forecast_doubts = forecast_for(context, day, prices)
    is_national = without_offer_kwh is not None

    silent = context.due(OFFERS, date.fromisoformat(day)) - prices.keys() if prices else ()
    owners = {code: context.in_force(PLANTS, code, day) for code in sorted(silent)}
    absent = _lacking("offer", {code: bool(p and p.country == "CO") for code, p in owners.items()})
    missing = [f"plant {code}" for code, plant in named.items() if plant is None]
    not_started: list[str] = []
    if scheduled:
        hours = {code: series.values for code, series in scheduled.items() if code in plants}
        asked = {one.plant: one.cop_per_kwh for one in offered}
        schedule = rules.priced_schedule(hours, asked, forecast.values)
        missing += _lacking(
            "operator_predispatch", {c: not s.is_complete for c, s in scheduled.items()}
        )
        assumptions = [] if has_pbp else ["predispatch_operator_price"]
    else:
        assumptions = ["predispatch_merit_order", *["predispatch_without_offer"] * is_national]
        merit = offered + (_unregistered(context, day, named) if is_national else [])
        if is_national and parameters.word("predispatch_start_stop") == "counted":
            schedule, not_started = rules.committed_predispatch(merit, forecast.values)
            assumptions.append("predispatch_cold_start")
        else:
            schedule = rules.ideal_predispatch(merit, forecast.values)
        kind = "national_forecast" if is_national else "demand_forecast"
        missing += [] if forecast.is_complete else [f"{kind} for some or all hours"]
        missing += [*forecast_doubts, *(f"own offer of {code}" for code in adjusted)]
    if adjusted or context.row_keys(ADJUSTED, day):
        assumptions.append("predispatch_adjusted_prices")
    dearest = rules.adjusted_offer_price(offered)
    pbp = given_pbp if has_pbp else rules.peak_price(schedule.cop_per_kwh, parameters)
    if not (scheduled and has_pbp and has_poa):
        missing += _offer_gaps(offered) + absent
    if scheduled and not has_pbp:
        missing += _lacking("offer", {code: code not in offers for code in schedule.kwh})

    missing += context.doubts_met()

    thermal = {code for code, plant in plants.items() if plant.is_thermal}
    thermal_kwh = sum((kwh for code, kwh in schedule.kwh.items() if code in thermal), ZERO)
    result = Predispatch(
        day=date.fromisoformat(day),
        pbp=pbp,
        poa=given_poa if has_poa else dearest.poa if dearest else None,
        thermal_kwh=energy(thermal_kwh) if scheduled or forecast.known else None,
        plants=tuple(Dispatched(plant=code, kwh=kwh) for code, kwh in schedule.kwh.items()),
        unserved_kwh=schedule.unserved_kwh if forecast.known else None,
        cop_per_kwh=tuple(schedule.cop_per_kwh),
        operator_cop_per_kwh=tuple(given_prices.values) if given_prices else (),
        without_offer_kwh=without_offer_kwh,
        left_out=(
            *(LeftOut(plant=code, reason="adjusted_price") for code in adjusted),
            *(LeftOut(plant=code, reason="start_stop") for code in not_started),
        ),
        peak_hours=tuple(parameters.items("pbp_peak_hours")),
        dearest_thermal=(DearestThermal(**dearest._asdict()),) if dearest and not has_poa else (),
        schedule_source=_source(scheduled),
        pbp_source=_source(has_pbp),
        poa_source=_source(has_poa),
        missing=tuple(dict.fromkeys(missing)),
        assumptions=tuple(assumptions),
    )
    provisional = bool(_offer_gaps(offered) + absent + context.doubts_met() if has_pbp else missing)
    dearest_offer = (dearest.plant, dearest.cop_per_kwh) if dearest else None
    return result, DayPrices(pbp, dearest_offer, provisional, () if has_pbp else result.assumptions)


def _adjusted(
    context: Context, day: str, plants: Mapping[str, Plant], poa: Decimal | None
) -> list[str]:
    """The hydro plants whose own offer is unknown, since the operator's price took its place.

    Series other than `preofe` give such a price as an `offer`, and the operator's POA shows it up.
    """
    offers, adjusted = context.rows(OFFERS, day), context.rows(ADJUSTED, day)

    def is_adjusted(code: str) -> bool:
        if code not in offers:
            return code in adjusted
        return poa is not None and is_at_poa(max(offers[code].known), poa)

    return [c for c, plant in plants.items() if plant.technology == "hydro" and is_adjusted(c)]


def _unregistered(
    context: Context, day: str, named: Mapping[str, Plant | None]
) -> list[rules.PlantOffer]:
    """A national forecast is met by every plant. Only a thermal one has a start-stop price."""
    declared = context.rows(DECLARED, day)
    return [
        _plant_offer(code, offer.start_stop_cop > 0, offer, declared.get(code))
        for code, offer in context.rows(OFFERS, day).items()
        if named[code] is None
    ]


def _plant_offer(
    code: str, thermal: bool, offer: Series, declared: Series | None
) -> rules.PlantOffer:
    mw = (declared or UNKNOWN).values
    return rules.PlantOffer(code, offer.values, mw, thermal, offer.start_stop_cop, offer.tie_break)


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
