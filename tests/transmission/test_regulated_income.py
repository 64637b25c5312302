from datetime import date
from decimal import Decimal

import pytest

from embalse.days import days_between
from tests.support.arrival import assert_each_can_come_last, assert_withdrawals_undo
from tests.support.expected import ROOT
from tests.support.market import fact, plant, read_facts

EXAMPLE = read_facts(ROOT / "examples" / "transmission.jsonl")
IA = Decimal("12759726662.19")


def without(kind, **fields):
    return [f for f in EXAMPLE if f["kind"] != kind or not fields.items() <= f.items()]


def project(decided_on, commissioned, year):
    """A tendered asset whose CRE is 100,000 million, and whose bid asks n × 365 in year n."""
    incomes = [365 * number for number in range(1, 26)]
    return [
        fact("tender", tender="P", decided_on=decided_on),
        fact("tender_bid", tender="P", agent="T", policy=True, incomes_cop=incomes),
        fact(
            "transmission_asset", asset="P", agent="T", origin="tender", commissioned=commissioned
        ),
        fact("asset_units", asset="P", unit="U", quantity=100),
        fact("unit_cost", unit="U", year=year - 1, cop=10**9),
        fact("transmission_year", year=year),
    ]


def pick(result, *fields):
    return tuple(result[field] for field in fields)


def test_the_example(market):
    market.settle(*EXAMPLE).check_explanations()
    assert market.rejections() == []
    award = market.result("tender_award", "LINEA NORTE")
    assert pick(award, "winner", "present_value_cop") == ("TN2", "102341907788.79")
    assert award["bids"][2]["exclusions"] == ["no_policy"]
    assert {
        pick(row, "asset", "year"): pick(row, "re_cop", "rc_cop", "adjusted_cop")
        for row in market.results("asset_income")
    } == {
        ("TRONCAL", 2023): (str(IA), "0.00", str(IA)),
        # Unit costs rose 10 %.
        ("TRONCAL", 2024): ("14035699328.41", "0.00", "14035699328.41"),
        # 184 days were expected, and it served 92.
        ("LINEA NORTE", 2023): ("0.00", "5041095890.41", "2520547945.21"),
        ("LINEA NORTE", 2024): ("0.00", "10000000000.00", "10000000000.00"),
        # Half of a year, at the %AOM of salt pollution.
        ("AMPLIACION COSTA", 2024): ("729284966.42", "0.00", "729284966.42"),
        ("RAMAL VIEJO", 2023): ("1275972666.22", "0.00", "1275972666.22"),
        # 91 days, until it was retired.
        ("RAMAL VIEJO", 2024): ("348975037.95", "0.00", "348975037.95"),
    }
    incomes = market.results("transmitter_income", year=2024)
    assert [row["k_cop"] for row in incomes] == ["11250000000.00", "-2835616438.35", "0.00"]
    whole = market.result("regulated_income", 2024)
    assert pick(whole, "m_cop", "status") == ("33528342894.43", "final")
    assert [row["share"] for row in whole["shares"]] == ["0.775910", "0.213681", "0.010408"]
    assert pick(
        market.result("planning_committee", 2024),
        "generators",
        "retailers",
        "transmitters",
        "status",
    ) == (["G2", "G1", "G4"], ["R2", "R1", "R4"], ["ISA", "TN1", "TN2"], "final")


def test_what_was_not_earned_is_paid_once(market):
    facts = [
        f | {"dtf_percent": 0} if f["kind"] == "transmission_year" else f for f in without("losses")
    ]
    market.settle(*facts)
    allowed = sum(Decimal(row["adjusted_cop"]) for row in market.results("asset_income"))
    assert market.balances()["market:transmission"] == -allowed


@pytest.mark.parametrize(
    ("kind", "fields", "unknown", "missing"),
    [
        ("transmission_earned", {"agent": "TN1"}, "k_cop", "transmission_earned for 2023"),
        (
            "transmission_year",
            {"year": 2023},
            "k_cop",
            "transmission_year with dtf_percent for 2023",
        ),
        (
            "producer_price_index",
            {"month": "2023-12"},
            "re_cop",
            "TRONCAL: producer_price_index for 2023-12",
        ),
        (
            "unit_cost",
            {"unit": "KM 230 KV"},
            "re_cop",
            "TRONCAL: unit_cost of KM 230 KV for 2023 or earlier",
        ),
        ("asset_units", {"asset": "TRONCAL"}, "re_cop", "TRONCAL: asset_units"),
    ],
)
def test_a_missing_input_is_named_and_never_zero(market, kind, fields, unknown, missing):
    income = market.settle(*without(kind, **fields)).result("transmitter_income", "TN1", 2024)
    assert pick(income, unknown, "m_cop") == (None, None)
    assert missing in income["missing"]
    assert pick(market.result("regulated_income", 2024), "m_cop", "status") == (None, "provisional")
    market.check_explanations()


def test_the_formula_takes_over_in_the_26th_year(market):
    market.settle(*project("1998-12-01", "2000-03-15", 2025), fact("transmission_year", year=2001))
    assert market.result("asset_income", "P", 2001)["rc_cop"] == f"{73 * 1 + 292 * 2}.00"
    income = market.result("asset_income", "P", 2025)
    assert pick(income, "rc_cop", "re_cop") == (f"{73 * 25}.00", str(round(IA * 292 / 365, 2)))
    assert market.result("transmitter_income", "T", 2025)["k_cop"] is None


def test_a_project_awarded_in_its_year_of_entry_is_estimated_by_the_formula(market):
    income = market.settle(*project("2025-01-10", "2025-10-20", 2025)).result(
        "asset_income", "P", 2025
    )
    assert pick(income, "rc_cop", "adjusted_cop") == (str(round(IA / 5, 2)), "73.00")
    market.check_explanations()


def test_a_void_tender_takes_its_income_back(market):
    market.settle(*project("2020-01-10", "2025-01-01", 2025))
    assert market.balances()["agent:T"] == 365
    market.settle(
        fact("tender", tender="P", decided_on="2020-01-10", declared_void=True, revision=1)
    )
    assert market.result("tender_award", "P")["outcome"] == "declared_void"
    assert market.result("asset_income", "P", 2025)["missing"] == ["a winning tender_bid"]
    assert market.balances() == {}
    market.check_explanations()


def test_each_fact_can_come_last(redis):
    latecomers = {item["kind"]: item for item in reversed(EXAMPLE)}.values()
    assert_each_can_come_last(redis, EXAMPLE, latecomers)


@pytest.mark.parametrize("seed", range(1, 3))
def test_withdrawals_undo(redis, seed):
    assert_withdrawals_undo(redis, EXAMPLE, seed)


def test_the_committee_counts_what_stood_at_the_close_of_the_year(market):
    year = list(days_between(date(2023, 1, 1), date(2023, 12, 31)))
    market.settle(
        fact("grid_assets", agent="T", year=2023, replacement_cop=1),
        *(plant(code, agent=code) for code in "DCBA"),
        plant("D", agent="D", capacity_mw=500, from_="2024-01-01"),
        plant("LATE", capacity_mw=900, commissioned="2024-01-01"),
        plant("ABROAD", capacity_mw=900, country="PA"),
        fact("annual_demand", agent="R2", year=2023, kwh=8750),
        *(fact("demand", agent="R1", day=day, kwh=1) for day in year[1:]),
        fact("demand", agent="SIN", day=year[0], kwh=9),
    )
    seats = market.result("planning_committee", 2024)
    assert pick(seats, "generators", "assumptions") == (["A", "B", "C"], ["committee_tie"])
    assert pick(seats, "retailers", "status") == (["R2", "R1"], "provisional")
    market.settle(fact("demand", agent="R1", day=year[0], kwh=1))
    assert pick(market.result("planning_committee", 2024), "retailers", "status") == (
        ["R1", "R2"],
        "final",
    )
