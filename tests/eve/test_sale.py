import pytest

from tests.support.market import NO_HOLDS, fact, plant


def outcomes(market, day="2024-10-01"):
    return [(row["plant"], row["outcome"]) for row in market.result("eve_selection", day)["plants"]]


def lots(market):
    return [
        (r["plant"], r["day"][-2:], r["kwh"], r["cop_per_kwh"]) for r in market.results("eve_lot")
    ]


@pytest.mark.parametrize(
    ("required", "rationing", "a", "b"),
    [
        (24_000, 0, "need_met", "need_met"),
        (24_001, 0, "taken", "need_met"),
        (264_000, 0, "taken", "need_met"),
        (264_001, 0, "taken", "taken"),
        (0, 240_001, "taken", "taken"),
        (264_000, 1, "taken", "taken"),
    ],
)
def test_plants_are_taken_until_the_need_is_met(required, rationing, a, b, market, drought):
    market.settle(*drought.offers(1), drought.requirement(1, required, rationing_kwh=rationing))
    assert outcomes(market) == [("A", a), ("B", b)]


def test_the_need_may_be_read_as_the_greater_of_the_two(market, drought):
    market.settle(*drought.offers(1), drought.requirement(1, 264_000, rationing_kwh=1))
    market.restart('eve_need_rule = "greater"').settle()
    assert lots(market) == [("A", "01", "240000.000", "100.000000")]


def test_a_plant_sells_at_its_highest_offer_and_ties_go_by_tie_break(market, drought):
    offers = drought.offers(1, 200, [150] * 23 + [200], A={"tie_break": 2}, B={"tie_break": 1})
    market.settle(*offers, drought.requirement(1, 24_001))
    assert lots(market) == [("B", "01", "240000.000", "200.000000")]


@pytest.mark.parametrize(
    ("level", "outcome"),
    [
        (8_000_000, "taken"),
        (8_000_001, "above_npv"),
        (1_240_000, "taken"),
        (1_239_999, "remnant_too_small"),
    ],
)
def test_a_seller_is_below_its_npv_and_has_the_remnant(level, outcome, market, drought):
    market.settle(*drought.offers(1), drought.requirement(1, 24_001))
    market.settle(drought.level("A", 1, level, revision=1))
    assert outcomes(market) == [
        ("A", outcome),
        ("B", "need_met" if outcome == "taken" else "taken"),
    ]


def test_what_is_already_sold_is_not_remnant(market, drought):
    market.restart(NO_HOLDS)
    market.settle(drought.sale(1, 3_760_001), *drought.offers(2), drought.requirement(2, 24_001))
    assert outcomes(market, "2024-10-02") == [("A", "remnant_too_small"), ("B", "taken")]


def test_an_unknown_level_leaves_the_plants_behind_it_provisional(market, drought):
    market.settle(*drought.offers(1), drought.requirement(1, 24_001))
    market.settle(fact("reservoir_level", reservoir="RA", day="2024-10-01", void=True, revision=1))
    assert outcomes(market) == [("A", "no_reservoir"), ("B", "taken")]
    assert market.result("eve_selection", "2024-10-01")["missing"] == ["reservoir_level of RA"]
    assert [lot["status"] for lot in market.results("eve_lot")] == ["provisional"]


@pytest.mark.parametrize(("cap", "second"), [(240_000, "taken"), (239_999, "cap_exceeded")])
def test_sales_stop_once_the_period_exceeds_its_cap(cap, second, market, drought):
    market.settle(drought.sale(1, 240_000), fact("storage_cap", day="2024-09-20", kwh=cap))
    market.settle(*drought.offers(2), drought.requirement(2, 999_999))
    assert outcomes(market, "2024-10-02") == [("A", second), ("B", "cap_exceeded")]
    selection = market.result("eve_selection", "2024-10-02")
    sold = 480_000 if second == "taken" else 240_000
    assert selection["cap_left_kwh"] == f"{cap - sold}.000"


def test_each_risk_period_starts_its_cap_anew(market, drought):
    market.settle(drought.sale(1, 240_000), fact("storage_cap", day="2024-10-01", kwh=1))
    for day, condition in (("2024-10-02", "normal"), ("2024-10-03", "risk")):
        market.settle(fact("risk_declaration", day=day, condition=condition))
    for day in (2, 3):
        market.settle(*drought.offers(day), drought.requirement(day, 999_999))
    assert market.result("eve_selection", "2024-10-02") is None
    assert outcomes(market, "2024-10-03") == [("A", "taken"), ("B", "cap_exceeded")]


def test_the_operators_sales_replace_the_days_selection(market, drought):
    market.settle(*drought.offers(1), drought.requirement(1, 24_001))
    market.settle(drought.sale(1, 9, code="NEW"))
    assert (lots(market), market.result("eve_selection", "2024-10-01")["missing"]) == (
        [],
        ["plant NEW"],
    )
    market.settle(drought.sale(1, 5, 7, code="B"))
    assert lots(market) == [("B", "01", "5.000", "7.000000")]
    assert market.result("eve_lot", "A", "2024-10-01")["status"] == "void"
    assert len(lots(market.settle(plant("NEW", "other")))) == 2


def test_without_a_predispatch_nothing_is_sold_yet(market, drought):
    selection = market.settle(drought.requirement(1, 5)).result("eve_selection", "2024-10-01")
    assert (selection["need_kwh"], selection["missing"]) == (None, ["predispatch for 2024-10-01"])


def firm(market):
    return {r["plant"]: (r["evea_kwh"], r["odefr_kwh"]) for r in market.results("firm_obligation")}


@pytest.mark.parametrize(
    ("sold", "a", "b", "t"),
    [
        (60, ("60.000", "40.000"), "50.000", "10.000"),
        (110, ("100.000", "0.000"), "46.667", "3.333"),
        (999, ("100.000", "0.000"), "40.000", "0.000"),
    ],
)
def test_excess_eve_covers_backup_contracts_by_size(sold, a, b, t, market, drought):
    day = "2024-10-01"
    for code, kwh in (("B", 50), ("T", 10)):
        market.settle(fact("obligation", plant=code, day=day, kwh=kwh))
    for code, kwh in (("B", 10), ("T", 20)):
        market.settle(
            fact("backup_contract", contract=code, day=day, seller="A", buyer=code, kwh=kwh)
        )
    market.settle(drought.sale(1, sold))
    assert firm(market)["B"] == ("0.000", "50.000")
    assert market.result("firm_obligation", "B", day)["status"] == "provisional"
    market.settle(fact("obligation", plant="A", day=day, kwh=100))
    assert firm(market) == {"A": a, "B": ("0.000", b), "T": ("0.000", t)}


def offers(market):
    fields = "plant", "sells", "delivers", "cop_per_kwh", "status"
    return [tuple(row[field] for field in fields) for row in market.results("eve_offer")]


def test_a_seller_offers_at_the_poa_and_sells_at_its_own_price(market, drought):
    market.settle(*drought.offers(1), drought.requirement(1, 24_001))
    assert offers(market) == [("A", True, False, "900.000000", "final")]
    assert lots(market) == [("A", "01", "240000.000", "100.000000")]


def test_a_seller_goes_on_delivering_its_earlier_lots(market, drought):
    market.restart(NO_HOLDS)
    market.settle(drought.sale(1, 4_000_000), drought.sale(2, 100), *drought.offers(2))
    market.settle(*drought.generation(2, 10))
    assert offers(market) == [
        ("A", True, False, None, "provisional"),
        ("A", True, True, "900.000000", "final"),
    ]
    assert market.result("eve_balance", "A", "2024-10-02")["delivered_kwh"] == "240.000"


def test_a_sale_outside_risk_adjusts_no_offer(market, drought):
    market.settle(drought.sale("2024-09-30", 100), *drought.offers("2024-09-30"))
    assert offers(market) == []


def test_the_lot_of_a_dispatched_seller_stands_or_is_netted(market, drought):
    market.settle(*drought.offers(1), drought.requirement(1, 24_001), *drought.generation(1, 1000))
    assert lots(market) == [("A", "01", "240000.000", "100.000000")]
    assert "eve_dispatched_seller" in market.results("eve_lot")[0]["assumptions"]
    [warning] = market.results("finding", check="dispatched_seller")
    assert (warning["about"], warning["value"]) == ("A 2024-10-01", "24000.000")
    assert warning["severity"] == "warning" and warning["source"]

    market.restart('eve_lot_quantity = "net_of_metering"').settle()
    assert lots(market) == [("A", "01", "216000.000", "100.000000")]
    assert market.result("eve_selection", "2024-10-01")["sold_kwh"] == "216000.000"
    market.check_explanations()

    metering = {"kind": "metering", "plant": "A", "day": "2024-10-01"}
    market.settle(metering | {"kwh": 10_001, "revision": 1})
    assert lots(market) == []
    assert offers(market) == [("A", True, False, "900.000000", "final")]
    market.settle(metering | {"void": True, "revision": 2})
    assert market.results("finding", check="dispatched_seller") == []
    [lot] = market.results("eve_lot")
    assert (lot["kwh"], lot["missing"]) == ("240000.000", ["metering of A for 2024-10-01"])


@pytest.mark.parametrize("kind", ["adjusted_price", "offer"])
@pytest.mark.parametrize("scheduled", [False, True])
def test_a_price_that_the_operator_adjusted_is_never_a_lots(kind, scheduled, market, drought):
    day, own = "2024-10-01", fact("offer", plant="A", day="2024-10-01", cop_per_kwh=100)
    market.settle(
        *(f for f in drought.offers(1) if f != own),
        fact(kind, plant="A", day=day, cop_per_kwh="850.12301"),
        fact("operator_poa", day=day, cop_per_kwh="850.123"),
        drought.requirement(1, 10**7),
        *(fact("operator_predispatch", plant=p, day=day, kwh=10_000) for p in "AB" * scheduled),
    )
    assert lots(market) == [("B", "01", "240000.000", "200.000000")]
    assert market.result("eve_selection", day)["status"] == "provisional"
    market.settle(own | {"revision": 1})
    assert lots(market)[0] == ("A", "01", "240000.000", "100.000000")
