"""Settles the commitments owed to a rationed country, and reports what was delivered."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import hourly_input
from embalse.facts.generation import Metering
from embalse.facts.link import PanamaPrice
from embalse.facts.market import SpotPrice
from embalse.facts.registry import Plant
from embalse.facts.series import value_at
from embalse.quantities import energy
from embalse.results.link_settlement import Delivery, LinkExchange, LinkSettlement
from embalse.rules import link
from embalse_link.hours import LinkHour, awaits_curve, committed_days, link_hours
from embalse_link.tables import COMMITMENTS, COMMITTED, CURVES, PLANTS, RATIONING

METERING = hourly_input(Metering, by="day", gate=COMMITTED)
PRICES = {"CO": hourly_input(SpotPrice, by="day"), "PA": hourly_input(PanamaPrice, by="day")}

calculation = Calculation()


@calculation.job
def hourly_settlements(context: Context, day: str) -> Iterator[LinkSettlement | LinkExchange]:
    hours = [
        at for at in link_hours(context, date.fromisoformat(day)) if not awaits_curve(context, at)
    ]
    settled = [
        _settlement(context, at, plant, commitment_mw)
        for at in hours
        for plant, commitment_mw in at.commitments_mw
        if link.settles(at.mode, plant.country)
    ]
    yield from settled
    firm = [at for at in hours if at.mode == "both_rationed"]
    lacks = {f"plant {code}" for at in firm for code in at.unregistered}.union(
        *(at.absent for at in firm)
    )
    for country, other in link.OTHER_COUNTRY.items():
        if own := [s for s in settled if s.mode == "both_rationed" and s.owed_to == other]:
            yield _exchange(country, own, lacks)


def _settlement(
    context: Context, at: LinkHour, plant: Plant, commitment_mw: Decimal
) -> LinkSettlement:
    owed_to = link.OTHER_COUNTRY[plant.country]
    metered_kwh = value_at(context.get(METERING, at.day, plant.plant), at.hour)
    spot_price = value_at(context.get(PRICES[owed_to], at.day), at.hour)
    due_kwh = link.due_kwh(plant.country, commitment_mw, at.sigma)
    short_kwh = amount = None
    if metered_kwh is not None:
        short_kwh = link.shortfall_kwh(due_kwh, metered_kwh)
        if spot_price is not None:
            amount = link.shortfall_charge(owed_to, short_kwh, spot_price)
    needed = {f"metering of {plant.plant}": metered_kwh, PRICES[owed_to].name: spot_price}
    return LinkSettlement(
        plant=plant.plant,
        day=at.day,
        hour=at.hour,
        agent=plant.agent,
        mode=at.mode,
        owed_to=owed_to,
        due_kwh=energy(due_kwh),
        shortfall_kwh=None if short_kwh is None else energy(short_kwh),
        amount=amount,
        currency=link.CURRENCY[owed_to],
        commitment_mw=commitment_mw,
        colombia_share=at.sigma,
        metered_kwh=metered_kwh,
        spot_price=spot_price,
        missing=tuple(name for name, value in needed.items() if value is None),
        assumptions=(
            *([] if at.mode == "both_rationed" else ["link_curve_calls_commitments"]),
            "link_gross_settlement",
        ),
    )


def _exchange(country: str, settled: list[LinkSettlement], lacks: set[str]) -> LinkExchange:
    rows = [
        Delivery(
            plant=s.plant,
            hour=s.hour,
            metered_kwh=s.metered_kwh,
            due_kwh=s.due_kwh,
            delivered_kwh=(
                None if s.metered_kwh is None else link.delivered_kwh(s.due_kwh, s.metered_kwh)
            ),
        )
        for s in sorted(settled, key=lambda s: s.key)
    ]
    unmetered = {f"metering of {row.plant}" for row in rows if row.metered_kwh is None}
    return LinkExchange(
        country=country,
        day=settled[0].day,
        due_kwh=energy(sum(row.due_kwh for row in rows)),
        delivered_kwh=None if unmetered else energy(sum(row.delivered_kwh or 0 for row in rows)),
        plants=tuple(rows),
        missing=tuple(sorted(unmetered | lacks)),
        assumptions=("link_gross_settlement",),
    )


@calculation.on(RATIONING)
def _rationing_changed(context: Context, country: str, day: str) -> None:
    context.stale(hourly_settlements, day)


@calculation.on(COMMITMENTS, METERING, *PRICES.values())
def _day_changed(context: Context, *key: str) -> None:
    if context.row_keys(RATIONING, key[-1]):
        context.stale(hourly_settlements, key[-1])


@calculation.on(CURVES)
def _curve_changed(context: Context, country: str, side: str, day: str, from_hour: str) -> None:
    _day_changed(context, day)


@calculation.on(PLANTS)
def _plant_changed(context: Context, plant: str, since: str) -> None:
    for day in committed_days(context, plant):
        context.stale(hourly_settlements, day)
