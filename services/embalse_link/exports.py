"""Serves and bills the importers' security generation on each day of a risk period."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from embalse.days import HOURS, month_of
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import Gate, fact_input, hourly_input, result_input
from embalse.facts.exports import ExportCost, ExportRequest, Importer
from embalse.facts.generation import Offer
from embalse.facts.series import Series, value_at
from embalse.quantities import KW_PER_MW, ZERO, energy, money, split
from embalse.results.exports import ExportingPlant, ExportLimit, IneligiblePlant, RiskExport
from embalse.results.predispatch import Predispatch
from embalse.results.risk_period import period_on
from embalse.rules import exports
from embalse_link.flows import hourly_flows
from embalse_link.tables import (
    CAPACITY,
    DECLARED,
    PLANTS,
    RATIONING,
    RISK_PERIODS,
    SECURITY_EXPORTS,
    is_liquid,
)

PANAMA = "PA"

REQUESTS = hourly_input(ExportRequest, by="day")
IMPORTERS = fact_input(Importer, by="importer")
COSTS = fact_input(ExportCost, by="day")
OFFERS = hourly_input(Offer, by="day", gate=Gate(("plant",), is_liquid))
PREDISPATCH = result_input(Predispatch, by="month")

_ASSUMPTIONS = ("export_daily_price", "export_idle_plants", "export_merit_order", "export_proceeds")

calculation = Calculation()


@calculation.job
def daily_exports(context: Context, day: str) -> list[RiskExport]:
    results = list(map(context.doubted, list(_exports(context, date.fromisoformat(day)))))
    to_panama = next(
        (
            ([energy(kwh / KW_PER_MW) for kwh in r.hourly_kwh], bool(r.missing))
            for r in results
            if r.importer == PANAMA
        ),
        None,
    )
    if to_panama != context.get(SECURITY_EXPORTS, day):
        context.put(SECURITY_EXPORTS, day, "", to_panama)
        context.stale(hourly_flows, day)
    return results


def _exports(context: Context, day: date) -> Iterator[RiskExport]:
    requests = context.rows(REQUESTS, day)
    unserved = list(_in_turn(context, day, requests))
    period = period_on(context.rows(RISK_PERIODS).values(), day)
    if period is None:
        yield from (_with(r, kwh=energy(0), limits=("outside_risk",)) for r in unserved)
        return
    missing = ["a final risk_period"] if period.missing else []
    missing += [f"importer {r.importer}" for r in unserved if r.regulatory_agreement is None]
    predispatch = context.get(PREDISPATCH, month_of(day), day)
    if predispatch is None or predispatch.thermal_kwh is None:
        yield from (_with(r, missing=(*missing, "predispatch")) for r in unserved)
        return
    suppliers, ineligible, undeclared = _suppliers(context, day, predispatch)
    missing += [*(["a final predispatch"] if predispatch.missing else []), *undeclared]
    allowed = {r.importer: _allowed(context, r, requests[r.importer]) for r in unserved}
    # What one importer may take decides what is left for the next.
    missing += [name for _, _, lacking in allowed.values() for name in lacking]
    served = exports.serve_exports({name: kwh for name, (kwh, _, _) in allowed.items()}, suppliers)
    for result in unserved:
        export, (allowed_kwh, limits, _) = served[result.importer], allowed[result.importer]
        yield _with(
            _billed(context, result, export, suppliers),
            limits=(*limits, *(["plants"] if export.hourly_kwh != allowed_kwh else [])),
            ineligible=tuple(ineligible),
            missing=tuple(missing),
            assumptions=_ASSUMPTIONS,
        )


def _with(result: RiskExport, **fields: Any) -> RiskExport:
    return result.model_copy(update=fields)


def _in_turn(context: Context, day: date, requests: dict[str, Series]) -> Iterator[RiskExport]:
    known = {name: context.in_force(IMPORTERS, name, day) for name in requests}
    agreement = {name: fact.regulatory_agreement for name, fact in known.items() if fact}
    order = exports.importer_order({name: agreement.get(name, False) for name in requests})
    for turn, name in enumerate(order, 1):
        yield RiskExport(
            importer=name,
            day=day,
            turn=turn,
            regulatory_agreement=agreement.get(name),
            requested_kwh=energy(sum(requests[name].known)),
        )


def _suppliers(
    context: Context, day: date, predispatch: Predispatch
) -> tuple[list[exports.Supplier], list[IneligiblePlant], list[str]]:
    """The liquid-fuel plants that may export, those that may not, and what is not known of them."""
    domestic_kwh = {row.plant: row.kwh for row in predispatch.plants}
    suppliers, ineligible, missing = [], [], []
    for code, offer in context.rows(OFFERS, day).items():
        plant = context.in_force(PLANTS, code, day)
        if plant is None or plant.country != "CO" or plant.technology != "liquid":
            continue
        declared = context.get(DECLARED, day, code)
        declared_mw = [value_at(declared, hour) for hour in HOURS]
        reason = exports.ineligibility(plant.technology, domestic_kwh.get(code, ZERO), declared_mw)
        if reason != "needed_at_home" and None in declared_mw:
            missing.append(f"declared_availability of {code}")
        if reason:
            ineligible.append(IneligiblePlant(plant=code, reason=reason))
        else:
            prices = max(offer.known), declared_mw, money(offer.start_stop_cop), offer.tie_break
            suppliers.append(exports.Supplier(code, *prices))
    return suppliers, ineligible, missing


def _allowed(
    context: Context, result: RiskExport, request: Series
) -> tuple[list[Decimal], list[ExportLimit], list[str]]:
    """Each hour's request after rationing and the link, what cut it, and what is not known."""
    rationing = context.get(RATIONING, result.day, "CO")
    capacity = context.get(CAPACITY, result.day)
    allowed_kwh, limits, missing = [], set[ExportLimit](), []
    for hour in HOURS:
        kwh = request.at(hour) or ZERO
        if kwh and value_at(rationing, hour):
            kwh = ZERO
            limits.add("rationing")
        if kwh and result.importer == PANAMA:
            capacity_mw = value_at(capacity, hour)
            if capacity_mw is None:
                missing = ["link_capacity"]
            elif capacity_mw * KW_PER_MW < kwh:
                kwh = capacity_mw * KW_PER_MW
                limits.add("link_capacity")
        allowed_kwh.append(kwh)
    return allowed_kwh, sorted(limits), missing


def _billed(
    context: Context, result: RiskExport, export: exports.Export, suppliers: list[exports.Supplier]
) -> RiskExport:
    cost = context.get(COSTS, result.day, result.importer)
    extra_cop = cost.cop if cost and export.plant_kwh else money(0)
    proceeds = split(export.energy_cop, export.plant_kwh)
    rows = [
        ExportingPlant(
            plant=s.plant,
            agent=plant.agent,
            kwh=export.plant_kwh[s.plant],
            cop=proceeds[s.plant],
            offer_cop_per_kwh=s.cop_per_kwh,
            start_stop_cop=s.start_stop_cop,
            generation_kwh=export.generation_kwh[s.plant],
            sets_price=s.plant == export.price_setter,
        )
        for s in suppliers
        if s.plant in proceeds and (plant := context.in_force(PLANTS, s.plant, result.day))
    ]
    return _with(
        result,
        kwh=energy(sum(export.hourly_kwh)),
        hourly_kwh=tuple(export.hourly_kwh),
        cop_per_kwh=export.cop_per_kwh,
        energy_cop=export.energy_cop,
        extra_cop=extra_cop,
        total_cop=export.energy_cop + extra_cop,
        plants=tuple(rows),
    )


@calculation.on(REQUESTS)
def _request_changed(context: Context, importer: str, day: str) -> None:
    context.stale(daily_exports, day)


@calculation.on(COSTS, OFFERS, DECLARED, PREDISPATCH, RATIONING, CAPACITY)
def _day_changed(context: Context, *key: str) -> None:
    if context.row_keys(REQUESTS, key[-1]):
        context.stale(daily_exports, key[-1])


@calculation.on(PLANTS)
def _plant_changed(context: Context, plant: str, since: str) -> None:
    for day in context.groups(REQUESTS):
        if context.get(OFFERS, day, plant):
            context.stale(daily_exports, day)


@calculation.on(IMPORTERS)
def _importer_changed(context: Context, importer: str, since: str) -> None:
    for day in context.groups(REQUESTS):
        if context.get(REQUESTS, day, importer):
            context.stale(daily_exports, day)


@calculation.on(RISK_PERIODS)
def _period_changed(context: Context, first: str) -> None:
    for day in context.groups(REQUESTS):
        if day >= first:
            context.stale(daily_exports, day)
