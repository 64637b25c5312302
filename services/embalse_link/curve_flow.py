"""The decision of an hour in which at most one country is rationed."""

from decimal import Decimal

from embalse.engine.processor import Context
from embalse.engine.tables import fact_input
from embalse.facts.link import ExchangeRate, LinkCurve
from embalse.quantities import ZERO, price
from embalse.results.link_flow import LinkFlow, MatchedStep
from embalse.results.risk_period import period_on
from embalse.rules import link, link_curves
from embalse.rules.link_curves import Step, Trade
from embalse_link.hours import LinkHour, awaits_curve
from embalse_link.tables import DESIGN, RISK_PERIODS, SECURITY_EXPORTS

EXCHANGE_RATES = fact_input(ExchangeRate, by="day")


def security_export_mw(context: Context, at: LinkHour) -> Decimal:
    served = context.get(SECURITY_EXPORTS, at.day)
    return served[0][at.hour - 1] if served and served[0] else ZERO


def by_curves(context: Context, at: LinkHour, capacity_mw: Decimal | None) -> LinkFlow:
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
