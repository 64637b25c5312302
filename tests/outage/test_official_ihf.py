from datetime import date
from decimal import Decimal

import pytest

from embalse.days import days_between
from embalse.facts.series import Series
from embalse.rules import Rulebook
from embalse.rules.official_ihf import cutoff_year, tally_group_day
from embalse.rules.outage_hours import Tally
from tests.support.arrival import assert_order_independent, assert_withdrawals_undo
from tests.support.market import NO_HOLDS, fact, plant


def declaration(month, fuel="gas", code="T"):
    terms = {"heat_rate_mbtu_per_mwh": 1, "supply_mbtu": 10**6, "transport_mbtu": 10**6}
    return fact("edaptm_declaration", plant=code, month=month, fuel=fuel, capacity_mw=100, **terms)


def day(when, mw=100, code="T", cause="forced", **rank):
    return [
        fact("metering", plant=code, day=when, kwh=mw * 1000, **rank),
        fact("availability", plant=code, day=when, mw=mw, cause=cause, **rank),
    ]


@pytest.mark.parametrize(
    ("month", "year"), [("2024-01", 2023), ("2024-09", 2023), ("2024-10", 2024), ("2024-12", 2024)]
)
def test_a_month_takes_the_last_30_september_before_it(month, year):
    assert cutoff_year(month, Rulebook().on(date(2024, 1, 1))) == year


def test_the_fuel_rule_and_a_correction(market):
    causes = ["gas_supply"] * 5 + ["forced"] * 3 + ["backed_maintenance"] * 6
    days = [str(one) for one in days_between(date(2023, 10, 1), date(2024, 9, 30))]
    market.settle(
        plant("T", "gas", commissioned=days[0]),
        *(f for when, cause in zip(days, causes, strict=False) for f in day(when, 0, cause=cause)),
        *(f for when in days[len(causes) :] for f in day(when)),
        declaration("2024-12"),
        declaration("2025-01", "liquid"),
    )

    def seen():
        return [
            (row["ihf"], row["computed_kwh"], row["status"]) for row in market.results("edaptm")
        ]

    # 8 days of 360 on gas, and 3 of 355 off it.
    assert seen() == [("0.0222", "72748320.000", "final"), ("0.0085", "73767600.000", "final")]
    assert market.result("outage_index", "T", "2024-10-10")["ihf"] == "0.0222"
    market.settle(*day("2024-10-01", 0))
    assert market.result("official_ihf", "T", 2024)["revision"] == 1
    market.settle(*day(days[-1], 0, revision=1))
    assert [ihf for ihf, _, _ in seen()] == ["0.0250", "0.0113"]


def test_a_year_is_published_once_the_data_reaches_its_cutoff(market):
    market.settle(
        plant("T", "gas"), *day("2024-09-20"), plant("S", "solar"), *day("2024-09-30", code="S")
    )
    assert market.results("official_ihf") == []
    (rated,) = market.settle(*day("2024-12-01")).results("official_ihf")
    assert (rated["year"], rated["ihf"], rated["status"]) == (2024, "0.0000", "provisional")
    market.settle(fact("availability", plant="T", day="2024-12-01", void=True, revision=1))
    assert market.results("official_ihf") == []


@pytest.mark.parametrize(
    ("technology", "particulars", "first_year", "indices"),
    [
        ("gas", {"commissioned": "2024-03-01"}, 1, ["0.20", "0.15", "0.15"]),
        ("liquid", {"commissioned": "2024-03-01"}, 1, ["0.20", "0.15", "0.15"]),
        ("coal", {"commissioned": "2027-03-01"}, 1, ["0.30", "0.20", "0.20"]),
        ("hydro", {"commissioned": "2024-03-01"}, 1, ["0.15", "0.10", "0.10"]),
        (
            "coal",
            {"commissioned": "2024-03-01", "special_or_new": True},
            1,
            ["0.30", "0.05", "0.05"],
        ),
        ("gas", {"commissioned": "2023-03-01"}, 2, ["0.15", "0.15", "0.15"]),
        ("gas", {"commissioned": "2022-03-01"}, 3, ["0.5", "0.5", "0.5"]),
    ],
)
def test_later_years_of_a_horizon(market, technology, particulars, first_year, indices):
    market.settle(
        plant("T", technology, **particulars),
        *day("2024-01-10", 50),
        fact("ihf_horizon", plant="T", year=2024, years=3),
    ).check_explanations()
    horizon = market.result("official_ihf", "T", 2024)["horizon"]
    assert [Decimal(row["ihf"]) for row in horizon] == list(map(Decimal, indices))
    assert horizon[0]["operating_year"] == first_year


def test_edaptm_takes_the_later_figure_from_the_first_anniversary(market):
    market.settle(
        plant("T", "gas", commissioned="2024-03-01"), *map(declaration, ("2025-02", "2025-03"))
    )
    found = [(row["ihf"], row["status"]) for row in market.results("edaptm")]
    assert found == [("0.2000", "final"), ("0.1500", "final")]


def test_a_groups_hour_is_the_sum_of_its_units():
    def unit(capacity_mw, hours, cause):
        kwh, mw = (
            [v if v is None else Decimal(v) for v in column] + [None] * 19
            for column in zip(*hours, strict=True)
        )
        return Series(kwh), Series(mw, [cause] * 24), Decimal(capacity_mw)

    # Running above CEN, derated, out, on standby, and unknown for one unit.
    large = unit(100, [(1, 120), (1, 100), (0, 0), (0, 100), (1, 100)], "gas_supply")
    small = unit(50, [(1, 40), (0, 0), (0, 0), (0, 0), (None, 0)], "forced")
    expected = Tally(counted=4, operating=2, out_gas=1, derated_own=60_000)
    assert tally_group_day([large, small]) == (150_000, expected)


GROUP = [
    plant("U1", "gas"),
    plant("U2", "gas", commissioned="2021-01-01"),
    *(fact("grouped_unit", plant=unit, group="G") for unit in ("U1", "U2")),
    *day("2024-01-10", code="U1"),
    *day("2024-01-10", 50, "U2"),
    *day("2024-09-30", code="U1"),
    *day("2024-09-30", code="U2"),
    declaration("2024-12", code="G"),
]


def test_a_group_is_rated_in_place_of_its_units(market):
    def rated():
        return {
            row["plant"]: (row["ihf"], row["ihf_row"]) for row in market.results("official_ihf")
        }

    market.settle(*GROUP).check_explanations()
    assert rated() == {"G": ("0.2500", "summers")}
    assert market.result("edaptm", "G", "2024-12")["computed_kwh"] == "55800000.000"
    # A new unit restarts the group's history, and until it is registered nothing is known.
    market.settle(fact("grouped_unit", plant="U3", group="G"))
    assert market.result("edaptm", "G", "2024-12")["computed_kwh"] is None
    market.settle(plant("U3", "gas", commissioned="2024-06-01"))
    assert rated() == {"G": ("0.2000", "new")}
    market.settle(*(fact("grouped_unit", plant=u, void=True, revision=1) for u in ("U2", "U3")))
    assert rated() == {"G": ("0.0000", "summers"), "U2": ("0.5000", "summers")}


def test_a_group_may_be_larger_than_the_largest_plant(market):
    units = [plant(code, "gas", 10**6, revision=1) for code in ("U1", "U2")]
    market.restart(NO_HOLDS).settle(*units, *GROUP[2:])
    assert market.result("official_ihf", "G", 2024)["ihf"] == "0.9999"


@pytest.mark.parametrize("seed", range(2))
def test_a_group_is_a_function_of_its_facts(redis, seed):
    assert_order_independent(redis, GROUP, seed)
    assert_withdrawals_undo(redis, GROUP, seed)
