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
    "ideal_predispatch",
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
    ranked = sorted(offers, key=lambda one: (one.tie_break, one.plant))
    taken: dict[str, Decimal] = {}
    prices: list[Decimal | None] = [None] * HOURS_PER_DAY
    unserved = ZERO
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
        for offer, rank in order:
            if left <= 0:
                break
            one = ranked[rank]
            if mw := one.declared_mw[at]:
                kwh = min(left, mw * KW_PER_MW)
                taken[one.plant] = taken.get(one.plant, ZERO) + kwh
                left -= kwh
                prices[at] = offer
        unserved += left
    return Schedule({code: energy(taken[code]) for code in sorted(taken)}, prices, energy(unserved))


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
