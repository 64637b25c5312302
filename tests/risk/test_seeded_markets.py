"""Markets with every kind that the service reads, some of it missing, over a change of year."""

import random
from datetime import date

import pytest

from embalse.days import days_between, months_between
from tests.support.arrival import assert_order_independent, assert_withdrawals_undo
from tests.support.market import fact, plant

DAYS = [str(day) for day in days_between(date(2023, 12, 1), date(2024, 1, 25))]


def seeded_market(seed):
    rng = random.Random(seed)

    def some(share):
        return [day for day in DAYS if rng.random() < share]

    def twelve(most):
        return [rng.randint(0, most) for _ in range(12)]

    facts = [plant("H"), plant("K"), plant("G", "gas"), plant("G", "gas", 90, from_="2023-12-20")]
    for code in "HKG":
        facts.append(fact("firm_energy", plant=code, from_=DAYS[0], enficc_kwh_per_day=10**6))
        for day in some(0.15):
            facts.append(fact("metering", plant=code, day=day, kwh=rng.choice([0, 90_000])))
            facts.append(fact("availability", plant=code, day=day, mw=rng.choice([0, 60, 90])))
    for code, owner, since in (("R", "H", 0), ("S", "H", 0), ("S", "K", 30)):
        sizes = {"capacity_kwh": 10**8, "nep_kwh": 0, "npv_kwh": 10**8}
        facts.append(fact("reservoir", reservoir=code, plant=owner, from_=DAYS[since], **sizes))
    for code in "RS":
        for day in {DAYS[0], *some(0.08)}:
            facts.append(fact("reservoir_level", reservoir=code, day=day, kwh=rng.randrange(10**8)))
    for code, year in ((code, year) for code in "HK" for year in (2020, 2021, 2022)):
        facts.append(fact("inflow_series", plant=code, year=year, kwh=twelve(6 * 10**7)))
    facts.append(fact("operator_edh", plant="K", day=rng.choice(DAYS), kwh_per_day=twelve(10**6)))
    for month in months_between("2023-12", "2024-12"):
        facts.append(fact("demand_projection", month=month, from_="2023-07-01", kwh=2 * 10**8))
    facts.append(fact("demand_projection", month="2024-03", from_=DAYS[40], kwh=10**8))
    for day, verec in ((DAYS[0], "0.01"), (DAYS[rng.randint(25, 50)], 0)):
        facts.append(fact("energy_analysis", day=day, verec=[verec] * 12))
    for day in some(0.6):
        facts.append(fact("operator_pbp", day=day, cop_per_kwh=rng.randint(300, 500)))
        facts.append(fact("offer", plant="G", day=day, cop_per_kwh=rng.randint(450, 600)))
        facts.append(fact("declared_availability", plant="G", day=day, mw=90))
    for day in some(0.05):
        facts.append(fact("demand_forecast", day=day, kwh=50_000))
        facts.append(fact("operator_predispatch", plant=rng.choice("HG"), day=day, kwh=40_000))
        facts.append(fact("operator_poa", day=day, cop_per_kwh=700))
    for day in ["2023-11-15", *some(0.1)]:
        facts.append(fact("inflow", river=rng.choice(["A", "SIN"]), day=day, kwh=rng.randint(5, 9)))
        facts.append(fact("mean_inflow", river="A", day=day, kwh=10))
    for day, word in zip(sorted(rng.sample(DAYS, 2)), ("vigilance", "computed"), strict=True):
        facts.append(fact("risk_declaration", day=day, condition=word))
    return sorted(facts, key=str)


@pytest.mark.parametrize("seed", range(3))
def test_arrival_changes_no_figure(redis, seed):
    market = assert_order_independent(redis, seeded_market(seed), seed)
    assert len(market.results("risk_evaluation")) > 2
    market.check_explanations()


@pytest.mark.parametrize("seed", range(3))
def test_a_withdrawn_fact_leaves_no_trace(redis, seed):
    assert_withdrawals_undo(redis, seeded_market(seed), seed)


def test_ed_uses_the_ihdia_that_the_outage_service_publishes(market):
    market.settle(*seeded_market(0))
    pairs = [
        (row["rated"], index)
        for row in market.results("available_energy")
        if row["rated"] and (index := market.result("outage_index", row["plant"], row["day"]))
    ]
    assert len({index["ihdia"] for _, index in pairs}) > 3
    for rated, index in pairs:
        assert rated["ihdia"] == index["ihdia"]
        assert index["edt_kwh"] in (None, rated["kwh_per_day"])
