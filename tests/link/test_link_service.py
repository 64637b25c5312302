"""Flows and settlement on the link, from streamed facts."""

from decimal import Decimal

import pytest

from embalse.audit.explain.explainer import explain_result
from embalse.audit.visibility import Viewer
from tests.support.market import NO_HOLDS, fact, plant

DAY = "2028-03-01"


def test_the_example_in_all_four_modes(market, example, columns):
    market.settle(*example("link")).check_explanations()
    assert market.rejections() == []
    flows = market.results("link_flow")
    assert columns(flows, "hour mode direction mw limit margin_cop_per_kwh status") == [
        (21, "both_rationed", "CO>PA", "105.000", "commitments", None, "final"),
        (22, "colombia_rationed", "PA>CO", "400.000", "capacity", "2030.000000", "final"),
        (23, "panama_rationed", "CO>PA", "250.000", "export_curve", "2992.000000", "final"),
        (24, "neither_rationed", "CO>PA", "150.000", "price", "276.000000", "final"),
    ]
    assert columns(flows[:1], "margin_mw reversing_share") == [("105.000", "0.625000")]
    assert columns(flows[0]["plants"], "plant factor term_mw decisive") == [
        ("ANDES", "0.900000", "-180.000", True),
        ("ISTMO", "0.750000", "75.000", False),
    ]
    assert columns(market.results("link_settlement"), "plant hour due_kwh amount currency") == [
        ("ANDES", 21, "180000.000", "2500.00", "USD"),
        ("ANDES", 23, "200000.000", "7500.00", "USD"),
        ("ISTMO", 21, "100000.000", "10000000.00", "COP"),
        ("ISTMO", 22, "100000.000", "10000000.00", "COP"),
    ]
    assert columns(market.results("link_exchange"), "country due_kwh delivered_kwh") == [
        ("CO", "180000.000", "170000.000"),
        ("PA", "100000.000", "90000.000"),
    ]
    assert market.balances("USD") == {"agent:GEN1": -10_000, "link:PA": 10_000}
    assert market.balances() == {"agent:PAN1": -20_000_000, "link:CO": 20_000_000}


def test_the_real_flow_changes_no_decision_and_no_charge(market, example, columns):
    market.settle(*example("link"))
    names = "decided_mw real_mw deviation_mw reversed"
    assert columns(market.results("link_deviation"), names) == [
        ("-105.000", "-98.500", "6.500", False)
    ]
    before = market.results("link_flow"), market.journal()
    market.settle(fact("link_metering", direction="PA>CO", day=DAY, hour=21, kwh=100_000))
    assert columns(market.results("link_deviation"), names) == [
        ("-105.000", "1.500", "106.500", True)
    ]
    assert (market.results("link_flow"), market.journal()) == before


def test_gamma_falls_back_until_real_availability_arrives(market, example, columns):
    def flow():
        return columns(market.results("link_flow", hour=21), "ff_mw status")[0]

    market.settle(*example("link", without={"availability"}))
    assert flow() == ("-80.000", "provisional")
    market.settle(fact("declared_availability", plant="ISTMO", day=DAY, mw=100))
    assert flow() == ("-130.000", "provisional")
    market.settle(fact("availability", plant="ISTMO", day=DAY, mw=0))
    assert flow() == ("-180.000", "final")


@pytest.mark.parametrize(
    ("absent", "kind", "field", "missing"),
    [
        ("metering", "link_settlement", "shortfall_kwh", "metering of ANDES"),
        ("metering", "link_exchange", "delivered_kwh", "metering of ANDES"),
        ("panama_price", "link_settlement", "amount", "panama_price"),
        ("link_capacity", "link_flow", "capacity_mw", "link_capacity"),
    ],
)
def test_missing_is_never_zero(market, example, absent, kind, field, missing):
    market.settle(*example("link", without={absent})).check_explanations()
    first = market.results(kind)[0]
    assert (first[field], first["missing"]) == (None, [missing])


@pytest.mark.parametrize("absent", ["exchange_rate", "link_design"])
def test_curves_are_not_compared_without_a_rate_or_the_losses(market, example, columns, absent):
    market.settle(*example("link", without={absent})).check_explanations()
    assert columns(market.results("link_flow", hour=24), "mw missing") == [(None, [absent])]


def test_a_country_rationed_alone_calls_on_commitments_with_its_curve(market, example, columns):
    market.settle(*example("link", without={"link_curve"}))
    assert {row["hour"] for row in market.results("link_settlement")} == {21}
    assert columns(market.results("link_flow", hour=23), "mw missing") == [
        (None, ["link_curve of PA to import", "link_curve of CO to export"])
    ]
    market.restart("link_settlement_needs_curve = false").settle()
    assert {row["hour"] for row in market.results("link_settlement")} == {21, 22, 23}


def test_corrections_post_only_the_difference(market, example):
    market.settle(*example("link"))
    market.settle(fact("metering", plant="ANDES", day=DAY, hour=21, kwh=176_000, version="TXR"))
    assert market.journal()[-1]["legs"] == [
        {"account": "agent:GEN1", "amount": "1500.00"},
        {"account": "link:PA", "amount": "-1500.00"},
    ]
    market.settle(plant("ANDES", agent="GEN9", from_=DAY))
    assert market.balances("USD") == {"agent:GEN9": -8_500, "link:PA": 8_500}


def test_a_plant_waits_for_its_registration(market, example):
    market.settle(*example("link"), fact("link_commitment", plant="NEW", day=DAY, mw=300))
    assert market.result("link_flow", DAY, 21)["missing"] == ["plant NEW"]
    market.settle(plant("NEW"))
    assert market.result("link_flow", DAY, 21)["ff_mw"] == "-375.000"


def test_the_charge_is_on_the_unrounded_shortfall(market, example):
    market.restart(NO_HOLDS).settle(
        *example("link"),
        fact("rationing", country="CO", day=DAY, hour=21, share="0.100001", revision=1),
        fact("link_commitment", plant="ANDES", day=DAY, mw="200.4", revision=1),
        fact("panama_price", day=DAY, usd_per_mwh=100_000, revision=1),
    )
    settled = market.result("link_settlement", "ANDES", DAY, 21)
    assert settled["shortfall_kwh"] == "10359.800"
    assert Decimal(settled["amount"]) == Decimal("10359.7996") * 100


def test_rationing_alone_decides_nothing(market):
    market.settle(fact("rationing", country="CO", day=DAY, share="0.1"))
    assert market.figures() == {}


@pytest.mark.parametrize(
    ("hour", "curves"),
    [
        (22, ["CO import 22", "PA export 22"]),
        (24, ["CO import 23", "PA export 22", "PA import 24", "CO export 22"]),
    ],
)
def test_a_decision_cites_the_curves_in_force(market, example, hour, curves):
    market.settle(*example("link"))
    key = {"day": DAY, "hour": str(hour)}
    tree = explain_result(market.system, Viewer(market.store), "link_flow", key)
    cited = [one.key for group in tree.inputs if group.kind == "link_curve" for one in group.facts]
    assert [f"{key['country']} {key['side']} {key['from_hour']}" for key in cited] == curves
