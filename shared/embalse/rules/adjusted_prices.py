"""Tells the prices that the operator set to the POA from the plants' own offers.

No text describes this, and it is inferred from the operator's prices of October 2024. An offer has
three decimals, and the operator breaks every tie by adding 0.00001 for each place in it. So the
plants that it sets to the POA show as a tie. What marks that tie out is its price: dear, since it
follows the dearest thermal offer, and neither round nor lasting, since it follows the dollar.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from decimal import ROUND_DOWN, Decimal
from fractions import Fraction
from string import digits
from typing import NamedTuple

from embalse.quantities import exact

__all__ = ["Adjustment", "find_adjustments", "is_at_poa"]

Prices = Mapping[str, Decimal]

_OFFER_STEP = Decimal("0.001")
_DEARER_SHARE = Fraction(15, 100)
"""Of the other plants, those that may ask more than the POA: hydro, or thermal and out."""
_MOST_DAYS_UNCHANGED = 7
_NEAR_DAYS = 3
_DRIFT = Decimal("0.0025")
"""How far the exchange rate, which prices the start, may move the POA within those days."""


class Adjustment(NamedTuple):
    poa: Decimal
    plants: frozenset[str]


@exact
def is_at_poa(cop_per_kwh: Decimal, poa: Decimal) -> bool:
    """Whether a price is the POA, but for the digits that break a tie. CREG 026/2014, art. 7f."""
    return 0 <= cop_per_kwh - poa < _OFFER_STEP


@exact
def find_adjustments(
    prices: Mapping[date, Prices], thermal: Collection[str] = ()
) -> dict[date, Adjustment]:
    """The days whose dispatch prices show the POA, and the plants set to it.

    `thermal` are the plants known not to be hydro. CREG 026/2014, arts. 7f and 8.
    """
    groups = {day: list(_by_price(of_day, thermal)) for day, of_day in prices.items()}
    days_at = Counter(one.poa for of_day in groups.values() for one in of_day)
    possible = {
        day: [
            one
            for one in of_day
            if one.poa % 1
            and days_at[one.poa] <= _MOST_DAYS_UNCHANGED
            and _is_dear(one, prices[day])
        ]
        for day, of_day in groups.items()
    }
    evident = {
        day: max(ties, key=lambda tie: (len(tie.plants), tie.poa))
        for day, of_day in possible.items()
        if (ties := [one for one in of_day if _is_evident(one, prices[day])])
    }
    found = dict(evident)
    # One or two plants prove little by themselves. They show by following a nearby day's POA.
    for day in possible.keys() - evident.keys():
        near = [other for other in evident if abs((other - day).days) <= _NEAR_DAYS]
        following = [
            one
            for one in possible[day]
            if any(_follows(one, evident[other].poa, prices[other]) for other in near)
        ]
        ties = [one for one in following if len(one.plants) > 1] or following
        if len(ties) == 1:
            found[day] = ties[0]
    return found


def _by_price(prices: Prices, thermal: Collection[str]) -> Iterator[Adjustment]:
    at_price: dict[Decimal, set[str]] = defaultdict(set)
    for plant, price in prices.items():
        if plant not in thermal:
            at_price[price.quantize(_OFFER_STEP, ROUND_DOWN)].add(plant)
    return (Adjustment(price, frozenset(plants)) for price, plants in at_price.items())


def _cheaper_and_dearer(one: Adjustment, prices: Prices) -> tuple[int, int]:
    others = [price for price in prices.values() if price and not is_at_poa(price, one.poa)]
    cheaper = sum(price < one.poa for price in others)
    return cheaper, len(others) - cheaper


def _is_dear(one: Adjustment, prices: Prices) -> bool:
    cheaper, dearer = _cheaper_and_dearer(one, prices)
    return dearer < cheaper and (dearer <= 2 or dearer <= _DEARER_SHARE * (cheaper + dearer))


def _is_evident(tie: Adjustment, prices: Prices) -> bool:
    """A broken tie of three stations, or of two at the very top. One station's units often tie."""
    stations = {plant.rstrip(digits) or plant for plant in tie.plants}
    if len(stations) < 2 or all(prices[plant] == tie.poa for plant in tie.plants):
        return False
    may_be_dearer = 1 if tie.poa % (10 * _OFFER_STEP) else 0
    return len(stations) > 2 or _cheaper_and_dearer(tie, prices)[1] <= may_be_dearer


def _follows(one: Adjustment, poa: Decimal, prices_then: Prices) -> bool:
    """It is close to another day's POA, and is no own offer that was as close on that day."""
    own = [p for plant, p in prices_then.items() if plant in one.plants and not is_at_poa(p, poa)]
    return abs(one.poa - poa) <= _DRIFT * poa and all(abs(p - poa) > _DRIFT * poa for p in own)
