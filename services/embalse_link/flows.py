"""Decides each hour's flow, and sets the real flow against it."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import hourly_input
from embalse.facts.link import LinkMetering
from embalse.facts.series import value_at
from embalse.quantities import KW_PER_MW, energy
from embalse.results.link_flow import LinkDeviation, LinkFlow
from embalse.rules import link
from embalse_link.curve_flow import EXCHANGE_RATES, by_curves, security_export_mw
from embalse_link.firm_flow import AVAILABILITY, by_commitments
from embalse_link.hours import LinkHour, committed_days, link_hours
from embalse_link.tables import (
    CAPACITY,
    COMMITMENTS,
    CURVES,
    DECLARED,
    DESIGN,
    PLANTS,
    RATIONING,
    RISK_PERIODS,
    SECURITY_EXPORTS,
)

REAL_FLOW = hourly_input(LinkMetering, by="day")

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
