from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from embalse.days import add_months
from embalse.quantities import money, rounded, split


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (Decimal("0.005"), "0.01"),
        (Decimal("-0.005"), "-0.01"),
        (Decimal("0.025"), "0.03"),
        (Decimal("-0.004"), "0.00"),
        (Fraction(1, 200), "0.01"),
        (Fraction(-1, 200), "-0.01"),
        (Fraction(1, 200) - Fraction(1, 10**80), "0.00"),
    ],
)
def test_rounding_is_half_away_from_zero(value, expected):
    assert str(money(value)) == expected


def test_the_callers_precision_does_not_matter():
    with localcontext(prec=3):
        assert str(rounded(Decimal("1234567890123456.785"), 2)) == "1234567890123456.79"


@pytest.mark.parametrize(
    ("amount", "weights", "parts"),
    [
        ("1.00", {"B": 1, "A": 1, "C": 1}, {"A": "0.34", "B": "0.33", "C": "0.33"}),
        ("-1.00", {"B": 1, "A": 1, "C": 1}, {"A": "-0.34", "B": "-0.33", "C": "-0.33"}),
        ("0.10", {"A": 1, "B": 2, "C": 0}, {"A": "0.03", "B": "0.07"}),
        ("5.00", {"A": 0}, {}),
    ],
)
def test_a_split_goes_by_largest_remainder_then_lower_code(amount, weights, parts):
    shares = split(Decimal(amount), {code: Decimal(weight) for code, weight in weights.items()})
    assert {code: str(share) for code, share in shares.items()} == parts


@given(
    st.decimals(-(10**16), 10**16, places=2),
    st.dictionaries(st.text(max_size=3), st.decimals("0.001", 10**13, places=3), min_size=1),
)
def test_parts_add_up_and_each_is_within_a_centavo(amount, weights):
    shares = split(amount, weights)
    assert sum(shares.values()) == amount
    total = sum(map(Fraction, weights.values()))
    for code, share in shares.items():
        fair = Fraction(amount) * Fraction(weights[code]) / total
        assert abs(Fraction(share) - fair) < Fraction(1, 100)


@pytest.mark.parametrize(
    ("day", "months", "expected"),
    [
        ("2024-01-31", 1, "2024-02-29"),
        ("2024-02-29", -36, "2021-02-28"),
        ("2024-12-15", 1, "2025-01-15"),
    ],
)
def test_adding_months_keeps_the_day_or_takes_the_last(day, months, expected):
    assert add_months(date.fromisoformat(day), months) == date.fromisoformat(expected)
