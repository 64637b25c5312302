"""Equivalences between firm energy and firm power."""

from datetime import date
from decimal import Decimal

import pytest

from embalse.rules import Rulebook, equivalence
from tests.support.market import fact, plant

PARAMETERS = Rulebook().on(date(2029, 1, 1))
LINK = equivalence.Link(equivalence.rights_factor(400, 500), Decimal("0.03"), Decimal("0.98"))


def test_the_three_formulas():
    assert equivalence.colombian_pflp(150, 1_314_000, LINK, PARAMETERS).value == Decimal("114.072")
    hydro = equivalence.hydro_enficc(100, 54_000, 30, LINK)
    assert hydro.value == Decimal("1711.080")
    assert equivalence.annual_enficc_mwh(hydro, 2029) == Decimal("624544.200")
    assert equivalence.annual_enficc_mwh(hydro, 2028) == Decimal("626255.280")
    thermal = equivalence.thermal_enficc(100, 120, 90, 125, Decimal("0.25"), LINK)
    assert (thermal.unrounded, thermal.value) == (Decimal("1604.1375"), Decimal("1604.138"))


@pytest.mark.parametrize(
    ("dfaci_mw", "ihf", "limit"),
    [(50, 0, "rights"), (200, 0, "firmness"), (200, "0.5", "capacity")],
)
def test_each_term_can_bind_a_thermal_plant(dfaci_mw, ihf, limit):
    assert equivalence.thermal_enficc(dfaci_mw, 120, 90, 125, Decimal(ihf), LINK).limit == limit


@pytest.mark.parametrize("total_mw", [0, 399, 400])
def test_theta_is_one_while_the_rights_fit(total_mw):
    assert equivalence.rights_factor(400, total_mw) == 1


def test_observed_values_start_when_24_months_are_complete():
    commissioned = date(2028, 3, 15)
    assert not equivalence.uses_observed_values(commissioned, date(2030, 3, 14), PARAMETERS)
    assert equivalence.uses_observed_values(commissioned, date(2030, 3, 15), PARAMETERS)


def test_no_obligation_is_held_twice():
    ceded = {"A": Decimal(100), "B": Decimal(200), "C": Decimal(0)}
    held = equivalence.obligation_holdings("G", Decimal(100), ceded)
    assert held == {"A": Decimal("33.333"), "B": Decimal("66.667"), "C": 0, "G": 0}


def test_the_example(market, example, columns):
    market.settle(*example("equivalences")).check_explanations()
    assert market.rejections() == []
    results = market.results("firm_equivalence")
    assert columns(results, "plant agent year pflp_mw enficc_mwh_per_day limit refusal") == [
        ("ANDES", "GEN1", 2029, "114.072", None, "rights", None),
        ("ANDES", "RET1", 2029, "47.530", None, "firmness", None),
        ("CHIRIQUI", "PAN1", 2029, None, "1711.080", "firmness", None),
        ("COLON", "PAN2", 2029, None, "1604.138", "capacity", None),
        ("GATUN", "PAN3", 2029, None, "0.000", None, "fuel_checks"),
        ("GATUN", "PAN3", 2030, None, "6566.400", "rights", None),
    ]
    assert columns(results[:1], "sold payable excess") == [("120.000", "114.072", "5.928")]
    assert results[2]["enficc_mwh_per_year"] == "624544.200"
    assert [row["link_basis"] for row in results] == [*["design"] * 4, None, "observed"]
    assert {row["status"] for row in results} == {"final"}


def test_the_day_of_calculation_decides_the_fuel_checks(market, example):
    later = {"year": 2029, "ihf": "0.08", "calculated_on": "2029-07-01", "revision": 1}
    market.settle(*example("equivalences"), fact("panama_thermal_firmness", plant="GATUN", **later))
    result = market.result("firm_equivalence", "GATUN", "PAN3", 2029)
    assert result["enficc_mwh_per_day"] == "5475.456"


def test_an_agents_rights_back_its_plants_only_once(market, example, columns):
    market.settle(
        *example("equivalences"),
        plant("DAVID", agent="PAN1", country="PA"),
        fact("panama_hydro_firmness", plant="DAVID", year=2029, firm_mwh=54_000, month_days=30),
    )
    results = market.results("firm_equivalence", agent="PAN1")
    assert columns(results, "dfaci_mw enficc_mwh_per_day limit") == [
        ("100.000", "1711.080", "firmness"),
        ("6.250", "114.072", "rights"),
    ]
    market.settle(
        fact("panama_hydro_firmness", plant="CHIRIQUI", year=2029, void=True, revision=1),
        fact("firmness_sale", plant="CHIRIQUI", agent="PAN1", year=2029, mwh_per_day=5),
    )
    assert [row["missing"] for row in market.results("firm_equivalence", agent="PAN1")] == [
        ["panama_hydro_firmness"],
        ["a final firm_equivalence of CHIRIQUI"],
    ]


def test_firmness_that_is_not_free_is_not_paid(market, example, columns):
    sold = {"oef_mwh": 1_752_000, "committed_mwh": 1_533_000, "revision": 1}
    market.settle(*example("equivalences")).settle(
        fact("annual_obligation", plant="ANDES", year=2029, **sold),
        fact("firmness_sale", plant="ANDES", agent="OTHER", year=2029, mw=10),
        plant("SUN", "solar", country="PA"),
        fact("firmness_sale", plant="SUN", agent="G-SUN", year=2029, mwh_per_day=10),
    )
    market.check_explanations()
    andes = market.results("firm_equivalence", plant="ANDES")
    assert columns(andes, "agent pflp_mw excess refusal") == [
        ("GEN1", "0.000", "120.000", None),
        ("OTHER", "0.000", "10.000", "not_holder"),
        ("RET1", "23.765", None, None),
    ]
    assert "equivalence_excess_cessions" in andes[2]["assumptions"]
    sun = market.results("firm_equivalence", plant="SUN")
    assert columns(sun, "payable refusal") == [("0.000", "technology")]


@pytest.mark.parametrize(
    ("absent", "key", "missing", "figure"),
    [
        ("link_design", ("COLON", "PAN2", 2029), "link_design", None),
        ("link_right", ("CHIRIQUI", "PAN1", 2029), "link_right of PAN1", None),
        ("annual_obligation", ("ANDES", "RET1", 2029), "annual_obligation", None),
        ("link_observation", ("GATUN", "PAN3", 2030), "link_observation", "6844.320"),
    ],
)
def test_a_missing_input_is_named(market, example, absent, key, missing, figure):
    market.settle(*example("equivalences", without={absent})).check_explanations()
    result = market.result("firm_equivalence", *key)
    assert result["missing"] == [missing]
    assert (result["pflp_mw"], result["enficc_mwh_per_day"]) == (None, figure)


def test_without_a_stated_ihf_the_official_one_is_used(market, example, columns):
    def colon():
        results = market.results("firm_equivalence", plant="COLON")
        return columns(results, "ihf official_ihf_year enficc_mwh_per_day status")[0]

    unstated = fact(
        "panama_thermal_firmness", plant="COLON", year=2029, committed_mw=30, revision=1
    )
    market.settle(*example("equivalences"), unstated)
    assert colon() == (None, None, None, "provisional")
    market.settle(
        plant("COLON", "liquid", 125, agent="PAN2", country="PA", firm_mw=120)
        | {"from": "2010-01-01", "commissioned": "2028-03-01", "revision": 1},
        fact("ihf_horizon", plant="COLON", year=2028, years=1),
    ).check_explanations()
    assert colon() == ("0.2000", 2028, "1711.080", "final")
