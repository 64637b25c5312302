from decimal import Decimal

import pytest

from embalse.rules.predispatch import (
    PlantOffer,
    adjusted_offer_price,
    ideal_predispatch,
    peak_price,
)
from tests.support.market import fact, plant, read_facts

DAY = "2024-10-01"


def hours(values):
    listed = values if isinstance(values, list) else [values] * 24
    return [None if value is None else Decimal(value) for value in listed]


def offered(code, price, mw, thermal=False, start_stop=0, tie_break=0):
    return PlantOffer(
        code, hours(price), hours(mw), thermal, Decimal(start_stop), Decimal(tie_break)
    )


def offering(code, price, mw, **offer):
    return [
        fact("offer", plant=code, day=DAY, cop_per_kwh=price, **offer),
        fact("declared_availability", plant=code, day=DAY, mw=mw),
    ]


MARKET = [
    plant("H"),
    plant("G", "gas"),
    *offering("H", 100, 100),
    *offering("G", 500, 50, start_stop_cop=1_000_000),
    fact("demand_forecast", day=DAY, kwh=120_000),
]


def test_equal_prices_go_by_tie_break_and_then_by_code():
    offers = [offered("A", 100, 1, tie_break=2), offered("C", 100, 1), offered("B", 100, 1)]
    assert ideal_predispatch(offers, hours(1500)).kwh == {"B": 24_000, "C": 12_000}


def test_the_order_follows_each_hours_price():
    offers = [offered("A", [100] * 18 + [300] * 6, 1), offered("B", 200, 1)]
    schedule = ideal_predispatch(offers, hours(1000))
    assert schedule.kwh == {"A": 18_000, "B": 6_000}
    assert schedule.cop_per_kwh == [100] * 18 + [200] * 6


def test_a_plant_that_meets_the_forecast_exactly_sets_the_price():
    schedule = ideal_predispatch([offered("A", 100, 1), offered("B", 200, 1)], hours(1000))
    assert schedule.cop_per_kwh == [100] * 24


def test_unserved_demand_is_reported_and_an_unavailable_plant_sets_no_price():
    schedule = ideal_predispatch([offered("A", 100, 1), offered("B", 200, 0)], hours(1500))
    assert (schedule.unserved_kwh, schedule.cop_per_kwh[0]) == (12_000, 100)


def test_pbp_is_the_mean_of_hours_19_to_21(parameters):
    assert peak_price(hours([9] * 18 + [1, 2, 2, 9, 9, 9]), parameters) == Decimal("1.666667")
    assert peak_price(hours([9] * 20 + [None] * 4), parameters) is None


def test_poa_belongs_to_the_dearest_available_thermal_offer():
    offers = [
        offered("HYDRO", 5000, 100),
        offered("DOWN", 4000, 0, thermal=True),
        offered("COSTLY_START", 899, 1, thermal=True, start_stop=10**9),
        offered(
            "DEAR", [800] * 23 + [900], [0, 30] + [90] * 22, thermal=True, start_stop=1_000_000
        ),
    ]
    assert adjusted_offer_price(offers)[:2] == (Decimal("933.333333"), "DEAR")
    assert adjusted_offer_price(offers[:2]) is None


def test_a_tie_for_poa_takes_the_higher():
    offers = [offered("A", 900, 10, True, 50_000), offered("B", 900, 20, True, 50_000)]
    assert adjusted_offer_price(offers).poa == 905


def figures(market):
    result = market.result("predispatch", DAY)
    values = (result[name] and Decimal(result[name]) for name in ("pbp", "poa", "thermal_kwh"))
    return *values, result["status"]


def test_only_registered_colombian_plants_are_dispatched(market):
    market.settle(*MARKET, *offering("NEW", 1, 500))
    assert figures(market) == (500, 520, 480_000, "provisional")
    assert market.result("predispatch", DAY)["missing"] == ["plant NEW"]
    assert figures(market.settle(plant("NEW", capacity_mw=500, country="PA"))) == (
        500,
        520,
        480_000,
        "final",
    )
    assert figures(market.settle(plant("NEW", capacity_mw=500, revision=1))) == (1, 520, 0, "final")


@pytest.mark.parametrize(
    ("change", "missing"),
    [
        (fact("demand_forecast", day=DAY, hour=20), "demand_forecast for some or all hours"),
        (fact("offer", plant="H", day=DAY, hour=3), "offer of H for some or all hours"),
        (
            fact("declared_availability", plant="G", day=DAY),
            "declared_availability of G for some or all hours",
        ),
    ],
)
def test_a_missing_input_is_named(market, change, missing):
    market.settle(*MARKET, change | {"void": True, "revision": 1})
    assert market.result("predispatch", DAY)["missing"] == [missing]
    market.check_explanations()


def test_the_operators_figures_replace_ours_one_by_one(market):
    market.settle(*MARKET, fact("operator_poa", day=DAY, cop_per_kwh=777))
    assert figures(market) == (500, 777, 480_000, "final")
    market.settle(fact("operator_predispatch", plant="H", day=DAY, kwh=90_000))
    assert figures(market) == (100, 777, 0, "final")
    market.settle(fact("operator_predispatch", plant="G", day=DAY, kwh=30_000))
    assert figures(market) == (500, 777, 720_000, "final")
    market.settle(fact("operator_pbp", day=DAY, cop_per_kwh=333))
    assert figures(market) == (333, 777, 720_000, "final")
    assert market.result("predispatch", DAY)["assumptions"] == []
    market.check_explanations()


def test_the_operators_figures_need_no_forecast_or_offer(market):
    market.settle(fact("operator_poa", day=DAY, cop_per_kwh=777))
    assert figures(market) == (None, 777, None, "provisional")
    market.check_explanations()
    market.settle(
        plant("G", "gas"),
        fact("operator_predispatch", plant="G", day=DAY, kwh=1000),
        fact("operator_pbp", day=DAY, cop_per_kwh=333),
    )
    assert figures(market) == (333, 777, 24_000, "final")


def test_february_2024(market, reference_data):
    month = reference_data / "february-2024"
    kinds = ("plant", "offer", "declared_availability", "demand_forecast")
    facts = [f for path in (month / "facts").iterdir() for f in read_facts(path)]
    market.settle(*(f for f in facts if f["kind"] in kinds))
    expected = read_facts(month / "expected" / "predispatch.jsonl")
    assert [
        {name: r[name] for name in expected[0]} for r in market.results("predispatch")
    ] == expected
