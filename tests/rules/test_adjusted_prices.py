from datetime import date
from decimal import Decimal

import pytest

from embalse.rules.adjusted_prices import find_adjustments, is_at_poa

STACK = {f"T{n}": Decimal(100 * n) for n in range(1, 21)} | {"DEAR": Decimal(3000)}


def tie(price, plants):
    return {code: Decimal(price) + Decimal("0.00001") * n for n, code in enumerate(plants.split())}


def found(*days, thermal=()):
    prices = {date(2024, 10, n): STACK | day for n, day in enumerate(days, start=1)}
    adjustments = sorted(find_adjustments(prices, thermal).items())
    return {day.day: (str(one.poa), " ".join(sorted(one.plants))) for day, one in adjustments}


def test_a_dear_tie_is_the_poa_and_a_cheap_one_is_not():
    assert found(tie("2400.123", "A B C") | tie("95.5", "D E F G")) == {1: ("2400.123", "A B C")}
    assert found(tie("2400.123", "A B")) == {1: ("2400.123", "A B")}


@pytest.mark.parametrize(
    "day",
    [
        tie("2400", "A B C"),
        tie("1500.123", "A B C"),
        tie("2400.123", "CTG1 CTG2 CTG3"),
        tie("1950.123", "A B"),
        tie("2400.6", "A B"),
        tie("2400.123", "A"),
        dict.fromkeys("ABC", Decimal("2400.123")),
    ],
    ids=["round", "cheap", "one station", "pair", "round pair", "alone", "no tie break"],
)
def test_own_offers_are_left_alone(day):
    assert found(day) == {}


def test_a_price_that_lasts_or_is_thermal_is_an_own_offer():
    assert found(*[tie("2400.123", "A B C")] * 8) == {}
    assert found(tie("2400.123", "A B C"), thermal="BC") == {}


def test_one_plant_shows_by_following_a_nearby_poa_unless_it_always_offered_so():
    copies = {"COPY": Decimal("2400.122")}
    days = tie("2400.123", "A B C") | copies, tie("2401.5", "A") | copies, tie("2450.5", "A")
    assert found(*days) == {1: ("2400.123", "A B C"), 2: ("2401.500", "A")}


def test_only_the_digits_of_a_tie_are_at_the_poa():
    prices = map(Decimal, ["9.999", "10", "10.00018", "10.001"])
    assert [is_at_poa(price, Decimal(10)) for price in prices] == [False, True, True, False]
