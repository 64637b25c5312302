from decimal import Decimal

import pytest

from embalse.rules.predispatch import committed_predispatch, ideal_predispatch
from tests.risk.test_predispatch import DAY, hours, offered, offering
from tests.support.expected import ROOT
from tests.support.market import fact, plant, read_facts

MARKET = [plant("H"), plant("G", "gas"), *offering("H", 100, 100), *offering("G", 500, 50)]
NATIONAL = fact("national_forecast", day=DAY, kwh=120_000)


def declares(code, mw, **more):
    return fact("declared_availability", plant=code, day=DAY, mw=mw, **more)


def seen(market, *fields):
    row = market.result("predispatch", DAY)
    return tuple(row[field] for field in fields or ("pbp", "without_offer_kwh", "missing"))


def test_colombian_plants_with_no_offer_serve_first_registered_or_not(market):
    market.settle(*MARKET, NATIONAL, plant("PA1", country="PA"), declares("PA1", 90))
    assert seen(market) == ("500.000000", "0.000", [])
    assert [row["about"] for row in market.results("finding", check="no_minor_plants")] == [DAY]
    market.settle(plant("M1", "gas"), declares("M1", 12), declares("M2", 8))
    assert seen(market) == ("100.000000", "480000.000", [])
    assert seen(market, "plants", "thermal_kwh") == (
        [{"plant": "H", "kwh": "2400000.000"}],
        "0.000",
    )
    assert market.results("finding", check="no_minor_plants") == []
    market.check_explanations()


def test_a_plain_forecast_is_net_already_and_holds_in_its_hours(market):
    plain = fact("demand_forecast", day=DAY, kwh=120_000)
    market.settle(*MARKET, NATIONAL, declares("M", 20), plain | {"hour": 19})
    assert seen(market) == ("233.333333", "460000.000", [])
    market.settle(plain)
    assert seen(market) == ("500.000000", None, [])


def test_they_serve_no_more_than_the_forecast(market):
    market.settle(*MARKET, NATIONAL | {"kwh": 5000}, declares("M", 20))
    assert seen(market, "without_offer_kwh", "unserved_kwh") == ("120000.000", "0.000")


@pytest.mark.parametrize(
    ("facts", "lacks"),
    [
        ([declares("X", 5, hour=1)], "declared_availability"),
        ([plant("X", "coal"), declares("X", 21)], "offer"),
        ([plant("X", capacity_mw=300), declares("X", 201)], "offer"),
        ([declares("X", 201)], "offer"),
        ([declares("X", 21), fact("offer", plant="X", day="2024-09-30", cop_per_kwh=1)], "offer"),
        ([declares("X", 21), fact("offer", plant="X", day="2024-10-02", cop_per_kwh=1)], "offer"),
        ([plant("X"), declares("X", 150)], None),
        ([plant("X", "solar", 300), declares("X", 201)], None),
    ],
)
def test_a_plant_that_lacks_its_offer_is_not_taken_for_one_that_makes_none(market, facts, lacks):
    market.settle(*MARKET, NATIONAL)
    for one in facts:
        market.settle(one)
    assert seen(market, "missing") == ([f"{lacks} of X for some or all hours"] if lacks else [],)


@pytest.mark.parametrize(("start_stop", "left_out"), [(240_000, []), (240_001, ["T"])])
def test_a_thermal_plant_runs_if_it_saves_its_start(start_stop, left_out):
    offers = [offered("T", 100, 1, True, start_stop), offered("H", 110, 5)]
    schedule, found = committed_predispatch(offers, hours(2000))
    assert found == left_out
    assert schedule == ideal_predispatch(offers[len(left_out) :], hours(2000))


def test_a_plant_that_demand_needs_is_started_at_any_price():
    offers = [offered("T", 100, 1, True, 10**12), offered("H", 110, 1)]
    assert committed_predispatch(offers, hours(1001))[1] == []


def test_a_plant_that_would_step_in_must_be_worth_starting_too():
    offers = [offered("T1", 100, 1, True, 10**6), offered("T2", 101, 1, True, 10**6)]
    assert committed_predispatch(offers, hours(1000))[1] == []
    schedule, left_out = committed_predispatch([*offers, offered("H", 200, 1)], hours([1] * 24))
    assert (left_out, schedule.cop_per_kwh[0]) == (["T1", "T2"], Decimal(200))


def test_the_operators_hourly_prices_give_its_pbp_and_leave_ours(market):
    prices = fact("operator_price", day=DAY, cop_per_kwh=[1] * 18 + [10, 20, 40, 1, 1, 1])
    market.settle(*MARKET, NATIONAL, prices)
    assert seen(market, "pbp", "pbp_source") == ("23.333333", "operator")
    assert set(*seen(market, "cop_per_kwh")) == {"500.000000"}
    market.settle(fact("operator_pbp", day=DAY, cop_per_kwh=7))
    assert seen(market, "pbp") == ("7.000000",)


def test_a_thermal_plant_in_the_operators_tie_keeps_that_price(market):
    tied = fact("adjusted_price", plant="G", day=DAY, cop_per_kwh="500.00001")
    market.settle(*(f for f in MARKET if f != offering("G", 500, 50)[0]), NATIONAL, tied)
    assert seen(market, "pbp", "left_out") == ("500.000010", [])


def test_the_example_gives_the_figures_in_the_docs(market):
    market.settle(*read_facts(ROOT / "examples" / "predispatch.jsonl"))
    first, second = market.results("predispatch")
    assert (first["pbp"], first["status"]) == ("320.000000", "final")
    assert first["left_out"] == [{"plant": "TERMO 1", "reason": "start_stop"}]
    assert (second["pbp"], second["missing"]) == ("320.000000", ["own offer of LA VEGA"])
    assert second["without_offer_kwh"] == "360000.000"
    market.check_explanations()
    market.restart('predispatch_start_stop = "ignored"').settle()
    assert market.results("predispatch")[0]["pbp"] == "300.000000"


def test_an_unregistered_plant_that_offers_is_dispatched_provisionally(market):
    market.settle(*MARKET, NATIONAL, *offering("X", 200, 30))
    assert seen(market) == ("200.000000", "0.000", ["plant X"])
    market.settle(fact("demand_forecast", day=DAY, kwh=120_000))
    assert seen(market) == ("500.000000", None, ["plant X"])
