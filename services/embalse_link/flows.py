"""Decides each hour's flow, and sets the real flow against it."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import fact_input, hourly_input
from embalse.facts.generation import Availability
from embalse.facts.link import ExchangeRate, LinkCurve, LinkMetering
from embalse.facts.registry import Plant
from embalse.facts.series import value_at
from embalse.quantities import KW_PER_MW, ZERO, energy, price
from embalse.results.link_flow import FlowTerm, LinkDeviation, LinkFlow, MatchedStep
from embalse.results.risk_period import period_on
from embalse.rules import link, link_curves
from embalse.rules.link_curves import Step, Trade
from embalse_link.hours import LinkHour, awaits_curve, committed_days, link_hours
from embalse_link.tables import (
    CAPACITY,
    COMMITMENTS,
    COMMITTED,
    CURVES,
    DECLARED,
    DESIGN,
    PLANTS,
    RATIONING,
    RISK_PERIODS,
    SECURITY_EXPORTS,
)

REAL_FLOW = hourly_input(LinkMetering, by="day")
EXCHANGE_RATES = fact_input(ExchangeRate, by="day")
AVAILABILITY = hourly_input(Availability, by="day", gate=COMMITTED)

calculation = Calculation()


@calculation.job
def hourly_flows(context: Context, day: str) -> Iterator[LinkFlow | LinkDeviation]:
    capacity, real_flow = context.get(CAPACITY, day), context.rows(REAL_FLOW, day)
    for at in link_hours(context, date.fromisoformat(day)):
        capacity_mw = value_at(capacity, at.hour)
        real = {way: kwh for way, s in real_flow.items() if (kwh := s.at(at.hour)) is not None}
        if at.mode == "both_rationed":
            flow = by_commitments(context, at, capacity_mw)
        elif real or _is_in_use(context, at, capacity_mw):
            flow = by_curves(context, at, capacity_mw)
        else:
            continue
        yield flow
        if real:
            yield _deviation(flow, real)


def _is_in_use(context: Context, at: LinkHour, capacity_mw: Decimal | None) -> bool:
    """Rationing alone does not say that there is a link, nor a capacity that there is a trade."""
    has_link = capacity_mw is not None or at.commitments_mw
    called_on = at.mode != "neither_rationed" and has_link
    return bool(called_on or at.curves or security_export_mw(context, at))


def _deviation(flow: LinkFlow, real_kwh: dict[str, Decimal]) -> LinkDeviation:
    net_kwh = sum(link.signed_mw(kwh, direction) for direction, kwh in real_kwh.items())
    real_mw = energy(Decimal(net_kwh) / KW_PER_MW)
    decided_mw = None if flow.mw is None else link.signed_mw(flow.mw, flow.direction or "none")
    return LinkDeviation(
        day=flow.day,
        hour=flow.hour,
        decided_mw=decided_mw,
        real_mw=real_mw,
        deviation_mw=None if decided_mw is None else real_mw - decided_mw,
        reversed=None if decided_mw is None else real_mw * decided_mw < 0,
        missing=flow.missing,
    )


@calculation.on(RATIONING, REAL_FLOW, COMMITMENTS, CAPACITY, EXCHANGE_RATES)
def _day_changed(context: Context, *key: str) -> None:
    context.stale(hourly_flows, key[-1])


@calculation.on(CURVES)
def _curve_changed(context: Context, country: str, side: str, day: str, from_hour: str) -> None:
    context.stale(hourly_flows, day)


@calculation.on(AVAILABILITY, DECLARED)
def _availability_changed(context: Context, plant: str, day: str) -> None:
    if context.row_keys(RATIONING, day) and plant in context.row_keys(COMMITMENTS, day):
        context.stale(hourly_flows, day)


@calculation.on(PLANTS)
def _plant_changed(context: Context, plant: str, since: str) -> None:
    for day in committed_days(context, plant):
        context.stale(hourly_flows, day)


@calculation.on(DESIGN)
def _design_changed(context: Context, since: str) -> None:
    # The first design also holds before its day.
    _stale_since(context, "")


@calculation.on(RISK_PERIODS)
def _stale_since(context: Context, first: str) -> None:
    for table in (RATIONING, CURVES, REAL_FLOW, SECURITY_EXPORTS):
        for day in context.groups(table):
            if day >= first:
                context.stale(hourly_flows, day)


def by_commitments(context: Context, at: LinkHour, capacity_mw: Decimal | None) -> LinkFlow:
    """The decision of an hour in which both countries are rationed."""
    terms = [_term(context, at, plant, mw) for plant, mw in at.commitments_mw]
    flow = link.firm_flow((mw for mw, _ in terms), capacity_mw)
    total_mw = sum(mw for mw, _ in terms)
    rows = [
        row.model_copy(update={"decisive": (total_mw - mw) * total_mw < 0}) for mw, row in terms
    ]
    panamanian = [row for row in rows if row.country == "PA"]
    guessed = [f"availability of {row.plant}" for row in panamanian if row.availability != "real"]
    guessed += [f"firm_mw of {row.plant}" for row in panamanian if row.firm_mw is None]
    return LinkFlow(
        day=at.day,
        hour=at.hour,
        mode=at.mode,
        ff_mw=flow.ff_mw,
        mw=flow.mw,
        direction=flow.direction,
        limit=flow.limit,
        margin_mw=abs(flow.ff_mw),
        reversing_share=link.reversing_share(
            sum((mw for mw, row in terms if row.country == "PA"), Fraction(0)),
            sum((row.commitment_mw for row in rows if row.country == "CO"), ZERO),
        ),
        colombia_share=at.colombia_share,
        panama_share=at.panama_share,
        capacity_mw=capacity_mw,
        plants=tuple(rows),
        missing=(
            *guessed,
            *at.absent,
            *(f"plant {code}" for code in at.unregistered),
            *(["link_capacity"] if capacity_mw is None else []),
        ),
        assumptions=(
            *(["link_availability_fallback"] if guessed else []),
            "link_capacity_limits_flow",
        ),
    )


def _term(
    context: Context, at: LinkHour, plant: Plant, commitment_mw: Decimal
) -> tuple[Fraction, FlowTerm]:
    """A plant's exact term, and its row."""
    available_mw = firm_mw = source = None
    if plant.country == "PA":
        firm_mw = plant.firm_mw
        available_mw, source = _availability(context, at, plant.plant)
        factor = link.availability_ratio(available_mw, firm_mw)
        term_mw = link.panamanian_term_mw(commitment_mw, factor)
    else:
        factor = 1 - Fraction(at.sigma)
        term_mw = link.colombian_term_mw(commitment_mw, at.sigma)
    return term_mw, FlowTerm(
        plant=plant.plant,
        country=plant.country,
        commitment_mw=commitment_mw,
        factor=price(factor),
        term_mw=energy(term_mw),
        available_mw=available_mw,
        availability=source,
        firm_mw=firm_mw,
        decisive=False,
    )


def _availability(
    context: Context, at: LinkHour, plant: str
) -> tuple[Decimal | None, Literal["real", "declared"] | None]:
    if (real_mw := value_at(context.get(AVAILABILITY, at.day, plant), at.hour)) is not None:
        return real_mw, "real"
    declared_mw = value_at(context.get(DECLARED, at.day, plant), at.hour)
    return declared_mw, None if declared_mw is None else "declared"


def security_export_mw(context: Context, at: LinkHour) -> Decimal:
    served = context.get(SECURITY_EXPORTS, at.day)
    return served[0][at.hour - 1] if served and served[0] else ZERO


def by_curves(context: Context, at: LinkHour, capacity_mw: Decimal | None) -> LinkFlow:
    """The decision of an hour in which at most one country is rationed."""
    rate = context.get(EXCHANGE_RATES, at.day)
    design = context.in_force(DESIGN, "", at.day)
    missing = ["link_capacity"] if capacity_mw is None else []
    assumptions = []
    risk = None
    if "CO" not in link.RATIONED[at.mode]:
        risk = period_on(context.rows(RISK_PERIODS).values(), at.day)
    if risk:
        served = context.get(SECURITY_EXPORTS, at.day)
        missing += ["a final risk_period"] if risk.missing else []
        missing += ["a final risk_export to PA"] if served and served[1] else []
        assumptions.append("link_security_export")
    if awaits_curve(context, at):
        assumptions.append("link_curve_calls_commitments")

    trade: Trade | None = None
    if security_mw := security_export_mw(context, at):
        trade = Trade("CO>PA", security_mw, "security_export")
    else:
        assumptions.append("link_curve_matching")
        absent = [name for name in link_curves.curves_presented(at.mode) if name not in at.curves]
        missing += [f"link_curve of {country} to {side}" for country, side in absent]
        missing += [] if rate else ["exchange_rate"]
        missing += [] if design else ["link_design"]
        if rate and design:
            curves = {name: _steps(curve, rate) for name, curve in at.curves.items()}
            trade = link_curves.economic_flow(
                at.mode, curves, design.losses_share, capacity_mw, in_risk=bool(risk)
            )
    return LinkFlow(
        day=at.day,
        hour=at.hour,
        mode=at.mode,
        mw=trade.mw if trade else None,
        direction=trade.direction if trade else None,
        limit=trade.limit if trade else None,
        margin_cop_per_kwh=trade.margin_cop_per_kwh if trade else None,
        colombia_share=at.colombia_share,
        panama_share=at.panama_share,
        capacity_mw=capacity_mw,
        cop_per_usd=rate.cop_per_usd if rate else None,
        losses_share=design.losses_share if design else None,
        steps=tuple(
            MatchedStep(mw=mw, import_cop_per_kwh=price(bid), export_cop_per_kwh=price(ask))
            for mw, bid, ask, _ in (trade.matches if trade else ())
        ),
        missing=tuple(missing),
        assumptions=tuple(sorted(assumptions)),
    )


def _steps(curve: LinkCurve, rate: ExchangeRate) -> list[Step]:
    prices = curve.cop_per_kwh or [
        link_curves.cop_per_kwh(usd, rate.cop_per_usd) for usd in curve.usd_per_mwh
    ]
    return list(map(Step, curve.mw, prices))
