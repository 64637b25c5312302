from decimal import Decimal

import pytest

from tests.support.market import fact

DAY = "2024-02-01"
LOSSES = fact("losses", day=DAY, hour=1, kwh=160)
DEMAND = fact("demand", agent="R1", day=DAY, kwh=10_000)
PRICE = fact("spot_price", day=DAY, cop_per_kwh="100.001")


def assets(agent, cop, year=2023, **more):
    return fact("grid_assets", agent=agent, year=year, replacement_cop=cop, **more)


def test_each_input_fills_in_what_was_null(market):
    def seen():
        (row,) = market.results("loss_settlement")
        return row["excess_kwh"], row["cop"], row["missing"]

    market.settle(LOSSES, assets("T1", 1))
    assert seen() == (None, None, ["spot_price", "demand"])
    market.settle(DEMAND)
    assert seen() == ("10.000", None, ["spot_price"])
    assert market.journal() == []
    market.settle(PRICE)
    assert seen() == ("10.000", "1000.01", [])
    assert market.result("loss_allocation", DAY)["missing"] == ["losses for some hours"]
    assert market.balances() == {
        "agent:T1": Decimal("-1000.01"),
        "market:losses": Decimal("1000.01"),
    }


def test_only_last_years_assets_weigh_and_a_negative_excess_is_credited(market):
    market.settle(
        LOSSES | {"kwh": 140}, DEMAND, PRICE, assets("T1", 5, 2022), assets("T1", 5, 2024)
    )
    assert "grid_assets for 2023" in market.result("loss_allocation", DAY)["missing"]
    assert market.journal() == []
    market.settle(assets("T2", 5), assets("T3", 5))
    assert market.balances() == {
        "agent:T2": Decimal("500.01"),
        "agent:T3": Decimal("500.00"),
        "market:losses": Decimal("-1000.01"),
    }
    market.settle(assets("T2", 0, revision=1))
    assert market.balances()["agent:T3"] == Decimal("1000.01")


def test_a_retailer_with_a_gap_leaves_the_hour_provisional(market):
    market.settle(LOSSES, DEMAND, PRICE, fact("demand", agent="R2", day=DAY, hour=2, kwh="0.1"))
    assert market.result("loss_settlement", DAY, 1)["missing"] == ["demand of R2"]
    whole, partial = market.results("commercial_demand")
    assert (whole["kwh"], whole["status"]) == ("243600.000", "final")
    assert (partial["hourly_kwh"][:3], partial["status"]) == ([None, "0.102", None], "provisional")
    market.check_explanations()


def test_the_recognised_share_is_a_parameter(market):
    market.settle(LOSSES, DEMAND).restart("losses_recognised_share = 0.02").settle()
    assert market.result("loss_settlement", DAY, 1)["excess_kwh"] == "-40.000"
    assert market.result("commercial_demand", "R1", DAY)["kwh"] == "244800.000"


@pytest.mark.parametrize("order", [1, -1])
def test_the_systems_demand_is_the_base_and_is_no_retailer(market, order):
    def seen():
        row = market.result("loss_settlement", DAY, 1)
        retailers = [demand["agent"] for demand in market.results("commercial_demand")]
        return row["excess_kwh"], row["missing"], retailers

    system = {"kind": "demand", "agent": "SIN", "day": DAY}
    for demand in (system | {"kwh": 10_400}, DEMAND)[::order]:
        market.settle(LOSSES, PRICE, demand)
    assert seen() == ("4.000", [], ["R1"])
    market.settle(system | {"kwh": 2000, "revision": 1})
    assert seen() == ("130.000", ["demand of SIN that covers the retailers'"], ["R1"])
    market.settle(fact("demand", agent="R1", day=DAY, void=True, revision=1))
    assert seen() == ("130.000", [], ["SIN"])


def test_an_hour_that_the_system_lacks_goes_by_the_retailers_provisionally(market):
    market.settle(LOSSES, DEMAND, PRICE, fact("demand", agent="SIN", day=DAY, hour=2, kwh=10_400))
    row = market.result("loss_settlement", DAY, 1)
    assert (row["excess_kwh"], row["missing"]) == ("10.000", ["demand of SIN"])
