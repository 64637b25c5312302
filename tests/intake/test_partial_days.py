"""A day that the operator published before it was complete gives no final figure."""

import pytest

from tests.support.arrival import assert_order_independent, assert_withdrawals_undo
from tests.support.market import Market, fact

DAYS = [f"2025-04-{day}" for day in range(21, 27)]
EARLY = DAYS[-2:]


def market_facts(early_kwh, agents=("COM1", "COM2"), usual_kwh=4_000_000):
    facts = [fact("grid_assets", agent="TRA", year=2024, replacement_cop=1)]
    for day in DAYS:
        kwh = early_kwh if day in EARLY else usual_kwh
        facts += [fact("demand", agent=agent, day=day, kwh=kwh) for agent in agents]
        facts += [fact("losses", day=day, kwh=10**5), fact("spot_price", day=day, cop_per_kwh=200)]
    return facts


def provisional_days(market, kind):
    return sorted({row["day"] for row in market.results(kind) if row["status"] != "final"})


@pytest.mark.parametrize("agents", [("COM1", "COM2"), ("SIN",)])
def test_what_rests_on_its_demand_is_provisional_until_it_is_complete(market, agents):
    market.settle(*market_facts(760_000, agents))
    found = [(f["severity"], f["check"], f["fact_key"]["day"]) for f in market.results("finding")]
    assert found == [("warning", "partial_day", day) for day in EARLY]
    assert "is 19 % of that of" in market.results("finding")[0]["problem"]
    for kind in ("commercial_demand", "loss_settlement", "loss_allocation"):
        assert provisional_days(market, kind) == EARLY

    whole = market_facts(4_000_000, agents)
    market.settle(*(one | {"revision": 1} for one in whole))
    assert market.figures() == Market(market.store.redis).settle(*whole).figures()
    assert not provisional_days(market, "loss_allocation") and not market.results("finding")


@pytest.mark.parametrize(("early_kwh", "usual_kwh"), [(2_000_000, 4_000_000), (9_000, 900_000)])
def test_a_holiday_or_a_few_small_retailers_raise_nothing(market, early_kwh, usual_kwh):
    market.settle(*market_facts(early_kwh, usual_kwh=usual_kwh))
    assert not provisional_days(market, "loss_allocation") and not market.results("finding")


def test_a_parameter_says_that_such_a_day_is_right(market):
    market.settle(*market_facts(760_000)).restart("partial_day_share = 0").settle()
    assert not provisional_days(market, "loss_allocation") and not market.results("finding")


@pytest.mark.parametrize("seed", range(3))
def test_it_follows_from_the_current_facts_alone(redis, seed):
    assert_order_independent(redis, market_facts(760_000), seed)
    assert_withdrawals_undo(redis, market_facts(760_000), seed)
