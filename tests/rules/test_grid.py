from datetime import date
from decimal import Decimal, localcontext

import pytest
from hypothesis import given
from hypothesis import strategies as st

from embalse.days import add_months, days_between
from embalse.facts import BadFactError, parse_fact
from embalse.rules import Rulebook, grid_income, tenders
from embalse.rules.tenders import Bid
from tests.support.market import encode, fact

RULES = Rulebook().on(date(2024, 1, 1))
BILLION = Decimal(10**9)
FLAT = [10 * BILLION] * 25
STEPPED = [12 * BILLION] * 10 + [7 * BILLION] * 15


def test_worked_examples_whatever_the_callers_precision():
    with localcontext(prec=4):
        figures = [
            grid_income.caea_cop(100 * BILLION, RULES),
            grid_income.annual_income_cop(100 * BILLION, 2024, RULES),
            tenders.present_value_cop(FLAT, RULES),
            tenders.present_value_cop(STEPPED, RULES),
            grid_income.correction_cop(13 * BILLION, 3 * BILLION, Decimal("12.5")),
        ]
    assert list(map(str, figures)) == [
        "10259726662.19",
        "12759726662.19",
        "102341907788.79",
        "104446075744.10",
        "11250000000.00",
    ]


@pytest.mark.parametrize(
    ("year", "dry", "salt"),
    [
        (1999, "3", "3.5"),
        (2000, "3", "3.5"),
        (2001, "2.75", "3.25"),
        (2002, "2.5", "3"),
        (2050, "2.5", "3"),
    ],
)
def test_aom_table(year, dry, salt):
    assert grid_income.aom_share(year, RULES) * 100 == Decimal(dry)
    assert grid_income.aom_share(year, RULES, salt_pollution=True) * 100 == Decimal(salt)


def test_at_no_interest_the_annuity_is_a_straight_line():
    rules = Rulebook("asset_discount_rate = 0").on(date(2024, 1, 1))
    assert grid_income.caea_cop(Decimal(1000), rules) == 42


@pytest.mark.parametrize(
    ("bids", "winner", "tied", "lacks_isa"),
    [
        ([Bid("ISA", STEPPED), Bid("T", FLAT)], "T", False, False),
        ([Bid("ISA", STEPPED), Bid("T", FLAT, policy=False)], "ISA", False, False),
        ([Bid("U", STEPPED), Bid("T", FLAT[:24]), Bid("S", [0] * 26)], "U", False, True),
        ([Bid("U", FLAT), Bid("T", FLAT)], "T", True, True),
        ([Bid("ISA", FLAT, policy=False)], None, False, False),
        ([], None, False, True),
    ],
)
def test_award(bids, winner, tied, lacks_isa):
    award = tenders.award(bids, RULES)
    assert (award.winner and award.winner.agent, *award[1:]) == (winner, tied, lacks_isa)
    assert tenders.award(bids, RULES, declared_void=True).winner is None


@given(
    entry=st.dates(date(2019, 1, 1), date(2025, 12, 31)) | st.just(date(2020, 2, 29)),
    retired=st.none() | st.dates(date(2023, 6, 1), date(2025, 6, 1)),
    bid_years=st.integers(0, 4),
)
def test_service_agrees_with_a_count_of_days(entry, retired, bid_years):
    anniversaries = [add_months(entry, 12 * years) for years in range(8)]
    days = days_between(max(entry, date(2024, 1, 1)), date(2024, 12, 31))
    ages = [sum(a <= day for a in anniversaries) for day in days if not retired or day < retired]
    assert grid_income.service_in(2024, entry, retired, bid_years) == (
        sum(age > bid_years for age in ages),
        {age: ages.count(age) for age in set(ages) if age <= bid_years},
    )


@pytest.mark.parametrize(
    ("planned", "commissioned", "expected"),
    [
        (None, "2024-05-01", "2024-05-01"),
        ("2024-03-01", "2024-05-01", "2024-03-01"),
        ("2024-03-01", "2023-11-01", "2023-11-01"),
        ("2023-03-01", "2024-05-01", "2024-01-01"),
        ("2023-03-01", None, "2024-01-01"),
    ],
)
def test_expected_entry(planned, commissioned, expected):
    days = (day and date.fromisoformat(day) for day in (planned, commissioned))
    assert str(grid_income.expected_entry(2024, *days)) == expected


ASSET = fact("transmission_asset", asset="A", agent="T", origin="existing")


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (ASSET, "commissioned"),
        (ASSET | {"commissioned": "2020-01-02", "retired": "2020-01-01"}, "retired"),
        (fact("asset_units", asset="A", unit="U", quantity=1, salt_quantity=2), "salt_quantity"),
        (fact("producer_price_index", month="2020-12", index=0), "index"),
        (fact("transmission_year", year=2020, dtf_percent=101), "dtf_percent"),
        (
            fact("tender_bid", tender="A", agent="T", policy=True, incomes_cop=[1, -1]),
            "incomes_cop.1",
        ),
    ],
)
def test_bad_facts_are_refused_by_name(bad, field):
    with pytest.raises(BadFactError) as refusal:
        parse_fact(encode(bad))
    assert refusal.value.field == field
