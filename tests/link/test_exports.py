"""Exports in a risk period."""

from decimal import Decimal, localcontext

import pytest

from embalse.results import parse_result
from embalse.rules import exports
from tests.support.market import fact

DAY = "2028-04-01"


@pytest.mark.parametrize(
    ("technology", "domestic_kwh", "declared_mw", "reason"),
    [
        ("gas", 0, [50], "not_liquid"),
        ("liquid", 1, [50], "needed_at_home"),
        ("liquid", 0, [0, None], "unavailable"),
        ("liquid", 0, [0, 50], None),
    ],
)
def test_eligibility(technology, domestic_kwh, declared_mw, reason):
    assert exports.ineligibility(technology, domestic_kwh, declared_mw) == reason


def test_on_equal_offers_the_higher_price_is_paid():
    suppliers = [
        exports.Supplier(code, Decimal(1000), [Decimal(1)] * 24, Decimal(start_stop))
        for code, start_stop in (("A", 1_000_000), ("B", 1000))
    ]
    served = exports.serve_exports({"EC": [Decimal(1500)] * 24}, suppliers)["EC"]
    assert served.plant_kwh == {"A": 24_000, "B": 12_000}
    assert (served.price_setter, served.cop_per_kwh) == ("A", Decimal("1041.666667"))
    assert served.energy_cop == Decimal("37500000.01")


def test_the_example(market, example, columns):
    market.settle(*example("exports")).check_explanations()
    assert market.rejections() == []
    results = market.results("risk_export")
    assert columns(results, "importer turn kwh limits cop_per_kwh total_cop status") == [
        ("EC", 2, "100000.000", ["plants"], "1612.500000", "163750000.00", "final"),
        ("PA", 1, "100000.000", [], "1300.000000", "130000000.00", "final"),
    ]
    assert results[0]["ineligible"] == [{"plant": "BAHIA", "reason": "needed_at_home"}]
    assert market.balances() == {
        "agent:GEN2": 162_250_000,
        "agent:GEN3": 129_000_000,
        "importer:EC": -163_750_000,
        "importer:PA": -130_000_000,
        "market:exports": 2_500_000,
    }
    assert columns(market.results("link_flow"), "hour direction mw limit") == [
        (hour, "CO>PA", "50.000", "security_export") for hour in (19, 20)
    ]


@pytest.mark.parametrize(
    ("name", "kind"), [("exports", "risk_export"), ("link", "link_settlement")]
)
def test_postings_are_exact_whatever_the_callers_precision(market, example, name, kind):
    published = market.settle(*example(name)).results(kind)[0]
    result = parse_result(published)
    with localcontext(prec=1):
        (posted,) = result.postings()
    assert -min(posted.legs.values()) == Decimal(published.get("total_cop") or published["amount"])


def importer(code, agreement):
    return fact("importer", importer=code, from_=DAY, regulatory_agreement=agreement)


@pytest.mark.parametrize(
    ("changes", "ecuador", "panama"),
    [
        ([importer("EC", True), importer("PA", False)], (140_000, []), (60_000, ["plants"])),
        (
            [fact("link_capacity", day=DAY, mw=20, revision=1)],
            (140_000, []),
            (40_000, ["link_capacity"]),
        ),
        (
            [fact("rationing", country="CO", day=DAY, hour=19, share="0.02")],
            (50_000, ["rationing", "plants"]),
            (50_000, ["rationing"]),
        ),
        (
            [fact("demand_forecast", day=DAY, hour=3, kwh=560_000, revision=1)],
            (0, ["plants"]),
            (80_000, ["plants"]),
        ),
        (
            [fact("risk_declaration", day=DAY, condition="normal", revision=1)],
            (0, ["outside_risk"]),
            (0, ["outside_risk"]),
        ),
    ],
    ids=["order", "capacity", "rationing", "needed at home", "no risk"],
)
def test_corrections_change_what_is_served(market, example, changes, ecuador, panama):
    market.settle(*example("exports")).settle(*changes).check_explanations()
    results = market.results("risk_export")
    assert [(Decimal(row["kwh"]), row["limits"]) for row in results] == [ecuador, panama]
    assert sum(Decimal(row["mw"] or 0) for row in market.results("link_flow")) * 1000 == panama[0]
    assert ("importer:EC" in market.balances()) == (ecuador[0] > 0)


def test_nothing_is_billed_without_a_predispatch(market, example, columns):
    market.settle(*example("exports", without={"demand_forecast"})).check_explanations()
    assert columns(market.results("risk_export"), "kwh missing") == [(None, ["predispatch"])] * 2
    assert market.journal() == []


def test_the_order_is_provisional_until_the_importers_are_known(market, example):
    market.settle(*example("exports", without={"importer"}))
    export = parse_result(market.result("risk_export", "PA", DAY))
    assert export.missing == ("importer EC", "importer PA")
    assert export.explain().steps[0] == "PA, not known to have a regulatory agreement, has turn 2"
    assert market.result("link_flow", DAY, 19)["status"] == "provisional"


def test_a_risk_period_stops_exports_on_price(market, example, columns):
    market.settle(*example("link"))
    market.settle(fact("risk_declaration", day="2028-03-01", condition="risk"))
    assert columns(market.results("link_flow"), "mw limit") == [
        ("105.000", "commitments"),
        ("400.000", "capacity"),
        ("0.000", "risk_period"),
        ("0.000", "risk_period"),
    ]
