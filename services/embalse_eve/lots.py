"""Carries the book of open lots from day to day. A change flows on until it makes no difference."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import TypeVar

from embalse.days import FIRST_DAY, LAST_DAY, ONE_DAY
from embalse.engine.doubts import is_about_a_hold
from embalse.engine.processor import Calculation, Context
from embalse.engine.runs import RUNS
from embalse.quantities import ZERO, energy
from embalse.results.base import Result
from embalse.results.eve_sale import EveLot
from embalse.results.eve_storage import EveBalance, EveOffer, EveStorage, Stored
from embalse.rules.eve_delivery import Lot
from embalse.rules.eve_storage import reserve_of, store_in_reservoirs
from embalse_eve import tables
from embalse_eve.day import Day
from embalse_eve.delivering import deliver, seller_offer
from embalse_eve.months import reopen_months_from
from embalse_eve.obligations import firm_obligations
from embalse_eve.reuse import reused
from embalse_eve.selling import dispatched_sellers, sell, sellers
from embalse_eve.state import BOOKS, DELIVERED, SOLD, Book, Delivered, Holding, Sold, doubts
from embalse_eve.values import value_deliveries

R = TypeVar("R", bound=Result)

calculation = Calculation()


@calculation.on(tables.METERING, tables.OFFERS, tables.SALES, tables.REQUIREMENTS)
@calculation.on(tables.PREDISPATCH, tables.SPOT)
def day_changed(context: Context, *key: str) -> None:
    context.stale(close_day, key[-1])


@calculation.on(tables.LEVELS)
def level_changed(context: Context, reservoir: str, day: str) -> None:
    context.stale(close_day, day)
    context.stale(follow_level, reservoir, day=day)


@calculation.on(tables.PERIODS, tables.CAPS)
def changed_from(context: Context, day: str) -> None:
    context.stale(reopen_days, day=day)


@calculation.on(tables.PLANTS, tables.RESERVOIRS, RUNS)
def registry_changed(context: Context, *key: str) -> None:
    context.stale(reopen_days, day=FIRST_DAY)


@calculation.job
def reopen_days(context: Context) -> None:
    for day in context.row_keys(BOOKS, since=context.stale_days[0]):
        context.stale(close_day, day)


@calculation.job
def follow_level(context: Context, reservoir: str) -> None:
    """A level holds until the reservoir's next one."""
    first, last = context.stale_days
    later = context.row_keys(tables.LEVELS, reservoir, since=last + ONE_DAY)
    until = later[0] if later else str(LAST_DAY + ONE_DAY)
    for day in context.row_keys(BOOKS, since=first):
        if day >= until:
            break
        context.stale(close_day, day)


@calculation.job
def close_day(context: Context, key: str) -> Iterator[Result]:
    day = Day(context, date.fromisoformat(key))
    before = context.latest(BOOKS, "", day.date - ONE_DAY)
    opening = (
        before[1] if before and day.runs.joins(date.fromisoformat(before[0]), day.date) else Book()
    )

    with context.noting() as met:
        selection, new_lots = sell(day, opening)
    upstream = day.predispatch.missing if day.predispatch else ()
    chosen = upstream if selection and selection.source == "computed" else ()
    lacks = (*met, *chosen, *(selection.missing if selection else ()))
    unsold = doubts(opening.unsold, filter(is_about_a_hold, lacks))
    if selection and (met := [*met, *unsold]):
        selection = _lacking(selection, met)
        new_lots = [_lacking(lot, [f"a final eve_selection for {key}"]) for lot in new_lots]
    lots = {lot.plant: lot for lot in new_lots}
    yield from [selection, *new_lots] if selection else []
    with context.noting():
        warnings = list(dispatched_sellers(day, selection))
    yield from warnings
    holdings: dict[str, Holding] = {}
    delivered: list[Delivered] = []
    undecided = (f"a final eve_selection for {key}",) if selection and selection.missing else ()
    at_poa = sellers(selection) if day.period else {}
    for plant in sorted({*opening.holdings, *lots, *at_poa}):
        held = opening.holdings.get(plant, Holding())
        held = Holding(held.lots, doubts(held.missing, opening.unsold))
        if plant in at_poa:
            with context.noting():
                offer = context.doubted(seller_offer(day, plant, held, undecided))
            yield offer
        given = held, lots.get(plant)
        close = partial(_close_plant, day, plant, *given)
        results, left, drawn = reused(context, day.date, plant, "closing", given, close)
        yield from (r for r in results if not (plant in at_poa and isinstance(r, EveOffer)))
        if left.lots:
            holdings[plant] = left
        if drawn:
            delivered.append(drawn)

    sold = Sold({}, unsold) if unsold != opening.unsold or met else None
    closing = Book(holdings, opening.period_day, opening.period_sold_kwh, unsold)
    if selection:
        sold = Sold({plant: lot.kwh for plant, lot in lots.items()}, undecided)
        if selection.period_sold_kwh:
            closing = Book(holdings, selection.period_day, selection.period_sold_kwh, unsold)
    _hand_on(context, key, opening, closing, sold, delivered or None)


def _lacking(result: R, lacks: list[str]) -> R:
    return result.model_copy(update={"missing": doubts(result.missing, lacks)})


def _hand_on(
    context: Context,
    day: str,
    opening: Book,
    closing: Book,
    sold: Sold | None,
    delivered: list[Delivered] | None,
) -> None:
    """Store what the day came to, and mark the jobs that read whatever changed."""
    stored = context.get(BOOKS, "", day)
    if closing != stored:
        context.keep(BOOKS, "", day, closing)
        if closing.missing != (stored or opening).missing:
            context.stale(reopen_months_from, day=day)
        # A new day's successor may have been closed on a book that is no longer the one before it.
        for following in context.row_keys(BOOKS, since=day)[1:2]:
            context.stale(close_day, following)
    if sold != context.get(SOLD, "", day):
        context.put(SOLD, "", day, sold)
        context.stale(firm_obligations, day)
    if delivered != context.get(DELIVERED, "", day):
        context.keep(DELIVERED, "", day, delivered)
        context.stale(value_deliveries, day)


def _close_plant(
    day: Day, plant: str, opening: Holding, lot: EveLot | None
) -> tuple[list[Result], Holding, Delivered | None]:
    """The plant's results, what it still holds, and its draws."""
    context, results, delivered = day.context, list[Result](), None
    with context.noting():
        offer, draws, closing = (
            deliver(day, plant, opening) if opening.lots else (None, [], opening)
        )
        closing = Holding(closing.lots, doubts(closing.missing, context.doubts_met()))
        if offer:
            results.append(context.doubted(offer))
        if draws and (registered := day.plant(plant)):
            readings = offer.assumptions if offer else ()
            delivered = Delivered(plant, registered.agent, draws, closing.missing, readings)
        delivered_kwh = opening.kwh - closing.kwh
        if lot:
            lots = (*closing.lots, Lot(lot.day, lot.kwh, lot.cop_per_kwh))
            closing = Holding(lots, doubts(closing.missing, lot.missing))
        if lot or draws:
            balance = EveBalance(
                plant=plant,
                day=day.date,
                kwh=closing.kwh,
                opening_kwh=opening.kwh,
                sold_kwh=lot.kwh if lot else energy(0),
                delivered_kwh=delivered_kwh,
                missing=closing.missing,
            )
            results.append(balance)
        if lot or draws or day.water(plant).measured_today:
            results.append(_storage(day, plant, closing))
    return results, closing, delivered


def _storage(day: Day, plant: str, closing: Holding) -> EveStorage:
    water, eve_kwh = day.water(plant), closing.kwh
    reserve = reserve_of(water.readings, eve_kwh) if water.readings else None
    stored = store_in_reservoirs(eve_kwh, water.readings)
    readings = {reading.reservoir: reading for reading in water.readings}
    return EveStorage(
        plant=plant,
        day=day.date,
        eve_kwh=eve_kwh,
        level_kwh=reserve and reserve.level_kwh,
        nep_kwh=reserve and reserve.nep_kwh,
        npv_kwh=reserve and reserve.npv_kwh,
        net_level_kwh=reserve and reserve.level_kwh - eve_kwh,
        below_nep=reserve and reserve.remnant_kwh < 0,
        unbacked_kwh=reserve and eve_kwh - sum(stored.values(), ZERO),
        reservoirs=tuple(
            Stored(
                reservoir=code,
                level_kwh=readings[code].level_kwh,
                capacity_kwh=readings[code].capacity_kwh,
                eve_kwh=kwh,
            )
            for code, kwh in stored.items()
        ),
        missing=doubts(closing.missing, water.missing),
        assumptions=("eve_storage_room",),
    )
