from decimal import Decimal

import pytest

from embalse.facts import BadFactError, parse_fact
from embalse_risk.tables import METERING
from tests.support.market import encode, fact, plant

DAY = "2024-10-10"


def periods(market):
    return [(p["day"], p["end"], p["source"], p["status"]) for p in market.results("risk_period")]


def conditions(market):
    return {row["day"]: row["condition"] for row in market.results("system_condition")}


def energy(market, code, day=DAY):
    return market.result("available_energy", code, day)


def without(facts, kind):
    return [item for item in facts if item["kind"] != kind]


def test_declarations_alone_make_periods_and_no_evaluation(market, example):
    own = ("firm_energy", "inflow", "mean_inflow", "demand_projection", "energy_analysis")
    words = {1: "risk", 3: "risk", 5: "computed", 8: "vigilance", 12: "risk"}
    market.settle(
        *(item for item in example if item["kind"] not in own),
        *(fact("risk_declaration", day=f"2024-10-{d:02}", condition=c) for d, c in words.items()),
    )
    assert periods(market) == [
        ("2024-10-01", "2024-10-05", "declared", "final"),
        ("2024-10-12", None, "declared", "final"),
    ]
    assert list(conditions(market).values()) == ["risk", "risk", "normal", "vigilance", "risk"]
    assert market.results("risk_evaluation") == market.results("available_energy") == []


def test_the_example_opens_a_period_and_sells_with_no_declaration(market, example):
    assert without(example, "risk_declaration") == example
    market.settle(*example)
    assert market.rejections() == []
    assert periods(market) == [(DAY, "2024-10-17", "computed", "final")]
    assert conditions(market) == {DAY: "risk", "2024-10-17": "vigilance"}

    # 120 GWh stored and 224 GWh of inflow must last the 182 days from October to March.
    assert energy(market, "DAM")["edico_kwh"] == "1890109.890"
    evaluation = market.result("risk_evaluation", DAY)
    assert evaluation["ed_months"][0] == {
        "month": "2024-10",
        "edh_kwh": "2390109.890",
        "thermal_kwh": "2880000.000",
        "edpndc_kwh": "100000.000",
        "ed_kwh": "5370109.890",
        "demand_kwh": "5806451.613",
    }
    assert [evaluation[index] for index in ("ed", "pbp", "ae")] == ["red", "green", "red"]
    assert market.result("hydrology", "2024-09")["share"] == "0.600000"

    # The 9th has the same thermal requirement, but is not in risk.
    lots = [(lot["plant"], lot["day"], lot["kwh"]) for lot in market.results("eve_lot")]
    assert lots == [("DAM", DAY, "4320000.000")]
    market.check_explanations()

    market.settle(fact("energy_analysis", day="2024-10-04", verec=[0] * 12, revision=1))
    assert conditions(market) == {DAY: "vigilance", "2024-10-17": "vigilance"}
    assert periods(market) == market.results("eve_lot") == []


def test_an_evaluation_falls_due_when_the_data_reaches_its_day(market, example):
    market.settle(*(item for item in example if item.get("day", "") < DAY))
    assert conditions(market) == {}
    market.settle(fact("demand_forecast", day=DAY, kwh=180_000))
    assert periods(market) == [(DAY, None, "computed", "final")]
    market.settle(fact("demand_forecast", day=DAY, void=True, revision=1))
    assert conditions(market) == {}
    assert market.results("available_energy") == []


def test_a_declaration_overrides_the_evaluation(market, example):
    market.settle(*example, fact("risk_declaration", day="2024-10-08", condition="normal"))
    shown = market.result("system_condition", DAY)
    assert (shown["condition"], shown["source"], shown["ed"]) == ("normal", "declared", "red")
    assert market.result("risk_evaluation", DAY)["condition"] == "risk"
    assert periods(market) == []
    market.settle(fact("risk_declaration", day="2024-10-12", condition="computed"))
    assert periods(market) == [("2024-10-12", "2024-10-17", "computed", "final")]
    market.check_explanations()


def test_a_price_that_signals_scarcity_is_not_risk(market, example):
    week = [fact("operator_pbp", day=f"2024-10-{d:02}", cop_per_kwh=900) for d in range(3, 10)]
    market.settle(*example).settle(*week)
    shown = market.result("system_condition", DAY)
    assert (shown["pbp"], shown["condition"]) == ("red", "vigilance")


@pytest.mark.parametrize(
    ("kind", "missing"),
    [
        ("firm_energy", "firm_energy of the plants"),
        ("inflow_series", "inputs of the available_energy of DAM"),
        ("reservoir_level", "inputs of the available_energy of DAM"),
        ("demand_projection", "demand_projection for 2024-10, 2024-11"),
        ("offer", "a final PBP and dearest thermal offer for 2024-10-03"),
        ("energy_analysis", "an energy_analysis that covers this month"),
    ],
)
def test_a_missing_input_is_named_and_opens_no_period(market, example, kind, missing):
    market.settle(*without(example, kind))
    (named,) = market.result("risk_evaluation", DAY)["missing"]
    assert named.startswith(missing)
    assert market.result("system_condition", DAY)["status"] == "provisional"
    assert periods(market) == []
    market.check_explanations()


def test_a_period_is_provisional_only_if_what_is_missing_could_change_it(market, example):
    market.settle(*without(example, "inflow"))
    assert market.result("system_condition", "2024-10-17")["status"] == "provisional"
    assert periods(market) == [(DAY, "2024-10-17", "computed", "final")]
    market.settle(fact("metering", plant="GAS", day="2024-10-05", void=True, revision=1))
    assert periods(market) == [(DAY, "2024-10-17", "computed", "provisional")]


def test_the_operators_edh_replaces_the_model_for_two_months(market, example):
    figures = list(range(4_000_000, 4_000_012))
    market.settle(
        *example, fact("operator_edh", plant="DAM", day="2024-08-31", kwh_per_day=figures)
    )
    assert energy(market, "DAM")["basis"] == "model"
    market.settle(fact("operator_edh", plant="DAM", day="2024-09-01", kwh_per_day=figures))
    assert list(map(Decimal, energy(market, "DAM")["kwh_per_day"])) == [*figures[1:], figures[-1]]
    market.settle(fact("operator_edh", plant="DAM", day=DAY, kwh_per_day=figures))
    assert list(map(Decimal, energy(market, "DAM")["kwh_per_day"])) == figures
    assert market.result("risk_evaluation", DAY)["ed"] == "green"
    market.check_explanations()


def test_a_thermal_plant_counts_for_what_it_really_generates(market, example):
    week = [f"2024-10-{day:02}" for day in range(3, 10)]
    market.settle(*example)
    market.settle(*(fact("metering", plant="GAS", day=d, kwh=150_000, version="TXR") for d in week))
    assert energy(market, "GAS")["kwh_per_day"] == ["3600000.000"] * 12
    assert energy(market, "GAS", "2024-10-17")["revision"] == 1


def test_which_plants_count_in_ed(market, example):
    others = {
        "NO_OEF": (plant("NO_OEF", "coal"), {"has_obligation": False}),
        "ABROAD": (plant("ABROAD", country="PA"), {}),
        "LATER": (plant("LATER", commissioned="2025-01-01"), {}),
        "WIND": (plant("WIND", "wind"), {}),
        "MINOR": (plant("MINOR"), {"centrally_dispatched": False, "has_obligation": False}),
        "NOBODY": (plant("SOMEBODY"), {}),
    }
    for code, (registered, flags) in others.items():
        firm = fact("firm_energy", plant=code, from_=DAY, enficc_kwh_per_day=7, **flags)
        market.send(registered, firm)
    market.settle(*example)
    terms = {row["plant"]: row["term"] for row in market.results("available_energy", day=DAY)}
    assert terms == {
        "DAM": "edh",
        "RAPIDS": "edh",
        "GAS": "thermal",
        "NOBODY": None,
        **dict.fromkeys(["SOLAR", "WIND", "MINOR"], "edpndc"),
    }
    assert energy(market, "NOBODY")["missing"] == ["plant NOBODY"]
    assert market.result("risk_evaluation", DAY)["ed"] is None
    market.check_explanations()


def test_metering_is_kept_only_for_plants_with_a_term_of_their_own(market, example):
    market.settle(*example, *(fact("metering", plant=c, day=DAY, kwh=1) for c in ("SOLAR", "X")))
    kept = market.store.redis.smembers(market.store.groups("risk.0", METERING.name))
    assert kept == {b"GAS"}


def test_the_table_is_a_parameter(market, example):
    market.settle(*example).restart('risk_condition_table = { red_green_green = "risk" }').settle()
    assert periods(market) == [(DAY, None, "computed", "final")]


def inflows(month, kwh, river="A"):
    return [fact("inflow", river=river, day=f"{month}-{d:02}", kwh=kwh) for d in range(1, 31)]


def test_hsin_falls_back_on_the_mean_of_earlier_complete_years(market):
    market.settle(*inflows("2024-09", 80), *inflows("2021-09", 1000)[1:])
    assert market.result("hydrology", "2024-09")["dry"] is None
    market.settle(*inflows("2023-09", 90), *inflows("2022-09", 110))
    found = market.result("hydrology", "2024-09")
    assert (found["share"], found["dry"], found["status"]) == ("0.800000", True, "final")
    market.check_explanations()
    market.settle(fact("mean_inflow", river="A", day="2024-09-01", kwh=50))
    found = market.result("hydrology", "2024-09")
    assert (found["share"], found["dry"], found["assumptions"]) == ("1.600000", False, [])
    assert conditions(market) == {}


def test_a_river_that_is_left_out_makes_hsin_provisional(market):
    means = [fact("mean_inflow", river=river, day="2024-09-01", kwh=50) for river in "AB"]
    market.settle(*inflows("2024-09", 40), *means)
    assert market.result("hydrology", "2024-09")["missing"] == ["inflow of B"]
    first, *rest = inflows("2024-09", 50, "B")
    assert market.settle(*rest).result("hydrology", "2024-09")["status"] == "provisional"
    found = market.settle(first).result("hydrology", "2024-09")
    assert (found["share"], found["dry"], found["status"]) == ("0.900000", False, "final")


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (fact("energy_analysis", day=DAY, verec=[0] * 11), "verec"),
        (fact("energy_analysis", day=DAY, verec=[0] * 11 + ["1.5"]), "verec"),
        (fact("inflow_series", plant="A", year=1899, kwh=[0] * 12), "year"),
        (fact("operator_edh", plant="A", day=DAY, kwh_per_day=[-1] * 12), "kwh_per_day"),
        (fact("demand_projection", month="2024-13", from_=DAY, kwh=1), "month"),
    ],
)
def test_a_bad_value_is_rejected_by_name(bad, field):
    with pytest.raises(BadFactError, match=field):
        parse_fact(encode(bad))
