from datetime import date
from decimal import Decimal

import pytest

from embalse.days import days_between
from embalse.rules import Rulebook
from embalse.rules.eve_value import settle_month
from tests.support.market import fact

PARAMETERS = Rulebook().on(date(2024, 10, 31))
DEMAND = {"R1": Decimal(20), "R2": Decimal(10)}


@pytest.mark.parametrize(
    ("delta", "demand", "restrictions", "charged", "carry"),
    [
        (100, DEMAND, None, 100, 0),
        (153, DEMAND, 999, Decimal("152.25"), Decimal("0.75")),
        (9, {"R1": Decimal("0.1"), "R2": Decimal("0.1")}, 0, Decimal("1.02"), Decimal("7.98")),
        (-100, DEMAND, 101, -100, 0),
        (-999, DEMAND, 400, -400, -599),
        (-100, DEMAND, None, 0, -100),
        (-100, DEMAND, -5, 0, -100),
        (-100, {}, 400, 0, -100),
        (100, {"R1": Decimal(0)}, 400, 0, 100),
    ],
)
def test_what_a_month_charges_and_carries(delta, demand, restrictions, charged, carry):
    cost = restrictions and Decimal(restrictions)
    zero = Decimal(0)
    month = settle_month("2024-10", zero, Decimal(delta), zero, demand, cost, PARAMETERS)
    assert (month.charged_cop, month.carry_cop) == (charged, carry)
    assert sum(month.shares_cop.values()) == charged


@pytest.fixture
def deferred(market, drought):
    """A ΔPEVE of 1,000,000 COP in October."""
    market.settle(fact("risk_declaration", day="2024-10-02", condition="normal"))
    market.settle(drought.sale(1, 1000, 1050), *drought.generation(2, 1000, 50))


def months(market):
    fields = "month", "interest_cop", "charged_cop", "carry_cop"
    return [tuple(row[field] for field in fields) for row in market.results("eve_month")]


def test_the_carry_earns_interest_up_to_the_last_month_with_demand(market, deferred):
    assert months(market) == [("2024-10", "0.00", "0.00", "1000000.00")]
    market.settle(fact("interest_rate", month="2024-12", effective_annual="0.2"))
    for day in ("2024-12-01", "2025-01-01", "2025-02-01"):
        market.settle(fact("demand", agent="R", day=day, hour=1, kwh=150_000))
    # 1.2^(30/365) = 1.0150981..., and 1.2^(31/365) = 1.0156053...
    assert months(market)[1:] == [
        ("2024-11", "15098.18", "0.00", "1015098.18"),
        ("2024-12", "15840.97", "761250.00", "269689.15"),
        ("2025-01", "4208.60", "273897.75", "0.00"),
    ]
    assert market.balances()["eve:financing"] == Decimal("35147.75")
    assert "eve:deferred" not in market.balances()


def test_months_come_and_go_with_the_last_demand(market, deferred):
    demand = {"agent": "R", "day": "2025-03-01"}
    market.settle(fact("demand", kwh=1, **demand))
    assert len(months(market)) == 6
    market.settle(fact("demand", void=True, revision=1, **demand))
    assert months(market) == [("2024-10", "0.00", "0.00", "1000000.00")]
    assert market.balances()["eve:deferred"] == -1_000_000


def test_a_month_is_final_once_it_has_all_its_demand(market, deferred):
    days = list(days_between(date(2024, 10, 1), date(2024, 10, 31)))
    market.settle(*(fact("demand", agent="R", day=day, kwh=1) for day in days[:-1]))
    assert market.result("eve_month", "2024-10")["missing"] == ["demand for some hours of 2024-10"]
    assert market.result("balance", "agent:R", "COP")["missing"] == ["a final eve_month"]
    assert market.result("balance", "agent:G-A", "COP")["status"] == "final"
    market.settle(fact("demand", agent="R", day=days[-1], kwh=0))
    assert {balance["status"] for balance in market.results("balance")} == {"final"}
    assert market.result("eve_month", "2024-10")["status"] == "final"


def test_a_change_of_rules_posts_the_difference(market, deferred):
    market.settle(fact("demand", agent="R", day="2024-10-01", hour=1, kwh=100))
    market.restart("eve_charge_limit_cop_per_kwh = 7.5").settle()
    *_, first, adjustment = market.journal()
    assert adjustment["adjusts"] == first["id"]
    assert adjustment["legs"][0] == {"account": "agent:R", "amount": "-253.75"}
    assert adjustment["result"]["rulebook"] != first["result"]["rulebook"]


def test_the_systems_demand_is_billed_only_on_days_with_no_retailer(market, deferred):
    def month():
        row = market.result("eve_month", "2024-10")
        return {share["agent"]: share["cop"] for share in row["shares"]}, row["missing"]

    days = list(days_between(date(2024, 10, 1), date(2024, 10, 31)))
    market.settle(*(fact("demand", agent="SIN", day=day, kwh=10) for day in days))
    assert month() == ({"SIN": "37758.00"}, [])
    market.settle(*(fact("demand", agent="R", day=day, kwh=9) for day in days[1:]))
    lacks = "demand by agent for some days of 2024-10, which have only the system's"
    assert month() == ({"R": "32886.00", "SIN": "1218.00"}, [lacks])
    market.settle(fact("demand", agent="R", day=days[0], kwh=9))
    assert month() == ({"R": "33982.20"}, [])


@pytest.mark.parametrize(("kwh", "status"), [(74, "provisional"), (75, "final")])
def test_retailers_far_short_of_the_system_are_not_all_of_them(market, deferred, kwh, status):
    days = list(days_between(date(2024, 10, 1), date(2024, 10, 31)))
    system = fact("demand", agent="SIN", day=days[9], kwh=100)
    market.settle(system, *(fact("demand", agent="R", day=day, kwh=kwh) for day in days))
    assert market.result("eve_month", "2024-10")["status"] == status
