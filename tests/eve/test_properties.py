"""Seeded droughts with gaps and corrections, and what must hold in every one."""

import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest

from embalse.results import Entry
from tests.support.arrival import assert_order_independent, assert_withdrawals_undo, withdrawal
from tests.support.market import Market, fact, plant

FIRST = date(2024, 1, 22)
HYDRO = ("H1", "H2", "H3")


def drought(seed):
    rng = random.Random(seed)

    def hours(most):
        return [Decimal(rng.randrange(most * 1000)) / 1000 for _ in range(24)]

    def day_facts(day):
        yield fact("demand_forecast", day=day, kwh=rng.randint(20_000, 34_000))
        yield fact("thermal_requirement", day=day, kwh=rng.randint(0, 500_000))
        yield fact("spot_price", day=day, cop_per_kwh=hours(600))
        yield fact("restrictions", day=day, cop=hours(20_000))
        for code in (*HYDRO, "T"):
            price = 450 if code == "T" else rng.randint(100, 500)
            yield fact("offer", plant=code, day=day, cop_per_kwh=price)
            yield fact("declared_availability", plant=code, day=day, mw=10)
            yield fact("obligation", plant=code, day=day, kwh=rng.randint(0, 300_000))
        for code in HYDRO:
            yield fact("metering", plant=code, day=day, kwh=hours(7000))
            yield fact(
                "reservoir_level", reservoir=code, day=day, kwh=rng.randint(10**5, 2 * 10**6)
            )
        for agent in ("R1", "R2", "R3"):
            yield fact("demand", agent=agent, day=day, kwh=hours(9000))
        yield fact("backup_contract", contract="C", day=day, seller="H1", buyer="T", kwh=50_000)
        if rng.random() < 0.2:
            yield fact("eve_sale", plant=rng.choice(HYDRO), day=day, kwh=77_777, cop_per_kwh=333)
        if rng.random() < 0.3:
            yield fact("metering", plant="H1", day=day, kwh=hours(7000), version="TXR")

    days = [FIRST + timedelta(n) for n in (*range(14), 40, 41, 75)]
    limits = {"from_": FIRST, "capacity_kwh": 2 * 10**6, "nep_kwh": 10**5, "npv_kwh": 19 * 10**5}
    return [
        *(plant(code, capacity_mw=10) for code in HYDRO),
        plant("H1", capacity_mw=10, agent="BUYER", from_=days[9]),
        plant("T", "gas"),
        *(fact("reservoir", reservoir=code, plant=code, **limits) for code in HYDRO),
        *(
            fact("risk_declaration", day=days[at], condition=condition)
            for at, condition in ((0, "risk"), (6, "normal"), (8, "risk"), (12, "vigilance"))
        ),
        fact("storage_cap", day=days[2], kwh=rng.randint(5 * 10**5, 2 * 10**6)),
        *(fact("interest_rate", month=f"2024-0{n}", effective_annual=f"0.1{n}") for n in (2, 3, 5)),
        *(item for day in days for item in day_facts(day) if rng.random() < 0.96),
    ]


@pytest.mark.parametrize("seed", range(5))
def test_whatever_the_arrival_every_peso_and_kwh_is_accounted_for(seed, redis):
    market = assert_order_independent(redis, drought(seed), seed)
    market.check_explanations()

    totals, previous = Counter(), "0" * 64
    for sequence, entry in enumerate(map(Entry.model_validate, market.journal()), start=1):
        assert sum(leg.amount for leg in entry.legs) == 0
        assert (entry.sequence, entry.previous_hash) == (sequence, previous)
        previous = entry.computed_hash()
        totals.update({leg.account: leg.amount for leg in entry.legs})
    assert {account: total for account, total in totals.items() if total} == market.balances()
    assert totals["eve:deferred"] == -Decimal(market.results("eve_month")[-1]["carry_cop"])

    assert market.results("eve_delivery")
    for code in HYDRO:
        sold, delivered, balances = (
            [Decimal(row["kwh"]) for row in market.results(kind, plant=code)]
            for kind in ("eve_lot", "eve_delivery", "eve_balance")
        )
        assert sum(sold) == sum(delivered) + sum(balances[-1:])


@pytest.mark.parametrize("seed", range(3))
def test_withdrawn_facts_leave_no_trace(seed, redis):
    assert_withdrawals_undo(redis, drought(seed), seed)


@pytest.mark.parametrize(("seed", "kind"), [(2, "eve_offer"), (7, "eve_delivery")])
def test_a_day_that_comes_a_fact_at_a_time_is_as_if_worked_out_whole(seed, kind, redis):
    """Between one seller's hours come the others', corrections, withdrawals and holds."""
    rng, day = random.Random(seed), FIRST + timedelta(seed)
    sales = [fact("eve_sale", plant=c, day=FIRST, kwh=700_000, cop_per_kwh=333) for c in HYDRO]
    facts = [item for item in drought(seed) if item["kind"] != "eve_sale"] + sales
    late = [item for item in facts if item.get("day") == day]
    steps = [item for item in late if item["kind"] != "metering"]
    steps += [withdrawal(item, 1) for item in rng.sample(steps, 6)]
    for revision, kwh in enumerate([100, 7000, 10**9, 0, 5000, 900]):
        hour = {"day": day, "hour": rng.randint(1, 2), "kwh": kwh, "revision": revision}
        steps += [fact("metering", plant=code, **hour) for code in HYDRO]
    rng.shuffle(steps)
    steps += [fact("metering", plant=code, day=day, kwh=50, revision=9) for code in HYDRO]
    early = [item for item in facts if item.get("day", FIRST) < day or "month" in item]
    running, restarted = (Market(redis).settle(*early) for _ in range(2))

    seen = set()
    for step in steps:
        running.settle(step)
        restarted.restart().settle(step)
        for name in ("eve_offer", "eve_balance", "eve_storage", "eve_delivery", "eve_month"):
            assert running.results(name) == restarted.results(name), step
        seen |= {row["plant"] for row in running.results(kind, day=day)}
    assert seen == {*HYDRO}
    assert running.journal() == restarted.journal()
