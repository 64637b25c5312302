from decimal import Decimal

import pytest

from tests.support.market import fact


def deliveries(market, *fields):
    return [tuple(row[field] for field in fields) for row in market.results("eve_delivery")]


def risk_ends(day):
    return fact("risk_declaration", day=day, condition="normal")


@pytest.mark.parametrize(
    ("sold", "level", "offer", "stance", "adjusted"),
    [
        (240_000, 1_240_001, 899, "holds_back", "899.000000"),
        (10, 1_000_011, 899, "holds_back", "899.000000"),
        (240_000, 1_240_000, 100, "offers_at_poa", "900.000000"),
        (239_999, 1_239_999, 100, "delivers", "100.000000"),
        (240_000, 1_240_001, 900, "delivers", "900.000000"),
    ],
)
def test_what_a_plant_does_in_risk(sold, level, offer, stance, adjusted, market, drought):
    market.settle(drought.sale(1, sold), drought.level("A", 2, level))
    market.settle(*drought.offers(2, offer), *drought.generation(2, 1))
    found = market.result("eve_offer", "A", "2024-10-02")
    assert (found["stance"], found["cop_per_kwh"], found["status"]) == (stance, adjusted, "final")
    assert deliveries(market, "kwh") == ([] if stance == "holds_back" else [("24.000",)])


def test_with_prices_unknown_a_plant_with_a_remnant_holds_back(market, drought):
    market.settle(drought.sale(1, 100), *drought.generation(2, 1))
    assert market.result("eve_offer", "A", "2024-10-02")["status"] == "provisional"
    assert deliveries(market, "kwh") == []
    assert deliveries(market.settle(risk_ends("2024-10-02")), "kwh") == [("24.000",)]
    assert market.result("eve_offer", "A", "2024-10-02")["status"] == "void"


def test_with_no_level_known_a_plant_delivers_provisionally(market, drought):
    market.settle(fact("reservoir_level", reservoir="RA", day="2024-10-01", void=True, revision=1))
    market.settle(drought.sale(1, 100), *drought.offers(2), *drought.generation(2, 1))
    assert deliveries(market, "kwh", "missing") == [("24.000", ["reservoir_level of RA"])]


def test_the_oldest_lot_goes_first_at_each_hours_price_from_the_next_day(market, drought):
    market.settle(risk_ends("2024-10-02"), drought.sale(1, 15, 100), drought.sale(2, 99, 200))
    market.settle(drought.sale(3, 7), *drought.generation(1, 9))
    market.settle(*drought.generation(3, [10, 10] + [0] * 22, [1, 3] + [None] * 22))
    assert deliveries(market, "lot_day", "kwh", "market_cop", "delta_cop") == [
        ("2024-10-01", "15.000", "25.00", "1475.00"),
        ("2024-10-02", "5.000", "15.00", "985.00"),
    ]
    assert market.result("eve_balance", "A", "2024-10-03")["kwh"] == "101.000"


@pytest.mark.parametrize(
    ("sale", "delivery", "days"),
    [
        ("2024-10-01", "2024-11-29", 59),
        ("2024-10-01", "2025-03-01", 60),
        ("2025-01-31", "2025-06-01", 28),
    ],
)
def test_interest_stops_a_month_after_the_period(sale, delivery, days, market, drought):
    market.settle(risk_ends("2024-10-31"), drought.sale(sale, 1), *drought.generation(delivery, 1))
    assert deliveries(market, "interest_days") == [(days,)]
    assert market.result("eve_lot", "A", sale)["outside_risk"] == (sale > "2024-10-31")


def test_the_rate_is_that_of_the_month_after_delivery(market, drought):
    market.settle(
        risk_ends("2025-09-30"), drought.sale(1, 10), *drought.generation("2025-10-01", 10)
    )
    market.settle(fact("interest_rate", month="2025-10", effective_annual="0.1"))
    market.settle(fact("interest_rate", month="2025-12", effective_annual="0.9"))
    assert deliveries(market, "commitment_cop", "missing") == [
        ("1100.00", ["interest_rate for 2025-11"])
    ]
    market.settle(fact("interest_rate", month="2025-11", effective_annual="0.2"))
    assert deliveries(market, "commitment_cop", "status") == [("1200.00", "final")]
    assert market.balances()["agent:G-A"] == 1200


def test_an_amount_with_no_price_is_null_and_not_posted(market, drought):
    market.settle(risk_ends("2024-10-02"), drought.sale(1, 10), *drought.generation(2, 10, None))
    assert deliveries(market, "commitment_cop", "market_cop", "delta_cop") == [
        ("1000.00", None, None)
    ]
    assert market.journal() == []
    market.settle(fact("spot_price", day="2024-10-02", hour=1, cop_per_kwh=30))
    assert market.balances() == {"agent:G-A": 1000, "market:spot": -300, "eve:deferred": -700}


def test_metering_that_is_due_and_missing_leaves_later_deliveries_provisional(market, drought):
    market.settle(risk_ends("2024-10-02"), drought.sale(1, 99), *drought.generation(3, 1))
    market.settle(fact("spot_price", day="2024-10-02", cop_per_kwh=1))
    assert deliveries(market, "missing") == [(["metering of A for 2024-10-02"],)]
    market.settle(fact("metering", plant="A", day="2024-10-02", kwh=0))
    assert deliveries(market, "status") == [("final",)]


def test_a_late_correction_voids_a_delivery_and_reverses_its_entry(market, drought):
    market.settle(risk_ends("2024-10-02"), drought.sale(1, 48))
    market.settle(*drought.generation(2, 1, 50), *drought.generation(3, 1, 70))
    before = market.journal()
    market.settle(fact("metering", plant="A", day="2024-10-02", kwh=2, version="TXR"))
    assert market.result("eve_delivery", "A", "2024-10-03", "2024-10-01")["status"] == "void"
    kept, (more, reversal) = market.journal()[:2], market.journal()[2:]
    assert kept == before
    assert (more["adjusts"], reversal["adjusts"]) == (before[0]["id"], before[1]["id"])
    assert [-Decimal(leg["amount"]) for leg in reversal["legs"]] == [2400, -720, -1680]


def test_eve_fills_the_largest_reservoir_first_and_counts_against_the_nep(market, drought):
    limits = {"capacity_kwh": 9_000_001, "nep_kwh": 0, "npv_kwh": 0}
    market.settle(fact("reservoir", reservoir="RZ", plant="A", from_="2024-01-01", **limits))
    market.settle(drought.level("Z", 1, 300), drought.sale(1, 1000))
    market.settle(drought.level("A", 5, 1_000_699), drought.level("A", 6, 600))
    rows = market.results("eve_storage")
    assert [(r["reservoir"], r["eve_kwh"]) for r in rows[0]["reservoirs"]] == [
        ("RZ", "300.000"),
        ("RA", "700.000"),
    ]
    assert [(r["net_level_kwh"], r["below_nep"], r["unbacked_kwh"]) for r in rows] == [
        ("4999300.000", False, "0.000"),
        ("999999.000", True, "0.000"),
        ("-100.000", True, "100.000"),
    ]
