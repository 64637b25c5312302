"""The ideal predispatch, and the two prices that come from a day's offers: PBP and POA."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from embalse.days import HOURS_PER_DAY
from embalse.quantities import KW_PER_MW, ZERO, energy, exact, price
from embalse.rules.rulebook import Parameters

__all__ = [
    "AdjustedOffer",
    "PlantOffer",
    "Schedule",
    "adjusted_offer_price",
    "committed_predispatch",
    "ideal_predispatch",
    "net_forecast",
    "peak_price",
    "priced_schedule",
]

Hourly = Sequence[Decimal | None]
"""24 values, from hour 1. None is unknown."""


class PlantOffer(NamedTuple):
    """What a plant offered and declared for a day."""

    plant: str
    cop_per_kwh: Hourly
    declared_mw: Hourly
    thermal: bool = False
    start_stop_cop: Decimal = ZERO
    tie_break: Decimal = ZERO


class Schedule(NamedTuple):
    """Each plant's energy for the day, each hour's price, and the demand that nobody met."""

    kwh: dict[str, Decimal]
    cop_per_kwh: list[Decimal | None]
    unserved_kwh: Decimal


class AdjustedOffer(NamedTuple):
    """POA, and the plant that it comes from."""

    poa: Decimal
    plant: str
    cop_per_kwh: Decimal
    start_stop_cop: Decimal
    lowest_mw: Decimal


@exact
def ideal_predispatch(offers: Iterable[PlantOffer], forecast_kwh: Hourly) -> Schedule:
    """Meet each hour's forecast in order of price. The last plant taken sets the price.

    CREG 026/2014, art. 1.
    """
    return _merit_order(offers, forecast_kwh).schedule


class _Run(NamedTuple):
    schedule: Schedule
    cost_cop: Decimal
    """Of the energy as offered, and of one start for each thermal plant that runs."""
    margin_cop: dict[str, Decimal]
    """What each plant's energy is worth at the hours' prices, beyond its offer."""


def _merit_order(offers: Iterable[PlantOffer], forecast_kwh: Hourly, costed: bool = False) -> _Run:
    ranked = sorted(offers, key=lambda one: (one.tie_break, one.plant))
    taken: dict[str, Decimal] = {}
    prices: list[Decimal | None] = [None] * HOURS_PER_DAY
    unserved = cost = ZERO
    margins: dict[str, Decimal] = {}
    last_asked: list[Decimal | None] = []
    order: list[tuple[Decimal, int]] = []
    for at, left in enumerate(forecast_kwh):
        if left is None:
            continue
        asked = [one.cop_per_kwh[at] for one in ranked]
        # Most plants offer one price for the whole day, so one sort serves many hours.
        if asked != last_asked:
            order = sorted((offer, rank) for rank, offer in enumerate(asked) if offer is not None)
            last_asked = asked
        running = []
        for offer, rank in order:
            if left <= 0:
                break
            one = ranked[rank]
            if mw := one.declared_mw[at]:
                kwh = min(left, mw * KW_PER_MW)
                taken[one.plant] = taken.get(one.plant, ZERO) + kwh
                left -= kwh
                prices[at] = offer
                running.append((one.plant, offer, kwh))
        unserved += left
        for code, offer, kwh in running if costed else ():
            cost += offer * kwh
            margins[code] = margins.get(code, ZERO) + (running[-1][1] - offer) * kwh
    cost += sum(one.start_stop_cop for one in ranked if one.thermal and one.plant in taken)
    totals = {code: energy(taken[code]) for code in sorted(taken)}
    return _Run(Schedule(totals, prices, energy(unserved)), cost, margins)


@exact
def committed_predispatch(
    offers: Iterable[PlantOffer], forecast_kwh: Hourly
) -> tuple[Schedule, list[str]]:
    """The merit order without the thermal plants that are not worth starting, and those plants.

    Each step leaves out the plant that saves most, with any that would step in for it and are not
    worth starting either, for as long as the day's cost falls and no more demand goes unserved.
    CREG 026/2014, art. 1.
    """
    plants = {one.plant: one for one in offers}

    def without(codes: frozenset[str]) -> _Run:
        kept = (one for code, one in plants.items() if code not in codes)
        return _merit_order(kept, forecast_kwh, costed=True)

    def unpaid(run: _Run) -> set[str]:
        """A plant's energy costs at least the hour's price to replace, so no other can save any."""
        margins = run.margin_cop.items()
        return {c for c, cop in margins if plants[c].thermal and cop < plants[c].start_stop_cop}

    left_out = frozenset[str]()
    best = without(left_out)
    while True:
        current, before = best, left_out
        for code in sorted(unpaid(current)):
            out, more = before, {code}
            while more:
                out |= more
                trial = without(out)
                if trial.schedule.unserved_kwh > current.schedule.unserved_kwh:
                    break
                if trial.cost_cop < best.cost_cop:
                    best, left_out = trial, out
                more = unpaid(trial) - current.margin_cop.keys()
        if best is current:
            return best.schedule, sorted(left_out)


@exact
def net_forecast(national_kwh: Hourly, without_offer_mw: Iterable[Hourly]) -> list[Decimal | None]:
    """What the plants that make no offer leave of a national forecast. CREG 026/2014, art. 1."""
    declared = list(without_offer_mw)
    return [
        kwh and max(ZERO, kwh - KW_PER_MW * sum(mw[at] or ZERO for mw in declared))
        for at, kwh in enumerate(national_kwh)
    ]


@exact
def priced_schedule(
    scheduled_kwh: Mapping[str, Hourly], offers: Mapping[str, Hourly], forecast_kwh: Hourly
) -> Schedule:
    """The operator's schedule, with each hour priced at the dearest offer that runs in it.

    An hour in which a plant runs with no known offer has no price. CREG 026/2014, art. 1.
    """
    prices: list[Decimal | None] = []
    unserved = ZERO
    for at, forecast in enumerate(forecast_kwh):
        running = {code: kwh for code, hours in scheduled_kwh.items() if (kwh := hours[at])}
        asked = [o for code in running if code in offers and (o := offers[code][at]) is not None]
        prices.append(max(asked) if asked and len(asked) == len(running) else None)
        if forecast is not None:
            unserved += max(ZERO, forecast - sum(running.values()))
    totals = {code: sum(filter(None, scheduled_kwh[code]), ZERO) for code in sorted(scheduled_kwh)}
    return Schedule({c: energy(kwh) for c, kwh in totals.items() if kwh}, prices, energy(unserved))


def peak_price(cop_per_kwh: Hourly, parameters: Parameters) -> Decimal | None:
    """PBP: the mean price of the peak hours, or None if one has no price. CREG 026/2014, art. 1."""
    peak = [cop_per_kwh[hour - 1] for hour in parameters.items("pbp_peak_hours")]
    known = [Fraction(value) for value in peak if value is not None]
    return price(sum(known, Fraction()) / len(peak)) if len(known) == len(peak) else None


def adjusted_offer_price(offers: Iterable[PlantOffer]) -> AdjustedOffer | None:
    """POA: the dearest available thermal offer, plus its start-stop price over its weakest hour.

    CREG 026/2014, art. 1.
    """
    available = [
        (max(asked), one)
        for one in offers
        if one.thermal
        and any(one.declared_mw)
        and (asked := [offer for offer in one.cop_per_kwh if offer is not None])
    ]
    dearest = max((offer for offer, _ in available), default=None)
    return max((_adjusted(one, o) for o, one in available if o == dearest), default=None)


def _adjusted(one: PlantOffer, offer: Decimal) -> AdjustedOffer:
    lowest_mw = min(filter(None, one.declared_mw))
    poa = Fraction(offer) + Fraction(one.start_stop_cop) / (Fraction(lowest_mw) * KW_PER_MW)
    return AdjustedOffer(price(poa), one.plant, offer, one.start_stop_cop, lowest_mw)
