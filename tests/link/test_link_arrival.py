"""A seeded market that mixes the link, exports and equivalences, arriving in other ways."""

import random

import pytest

from tests.support.arrival import assert_order_independent, assert_withdrawals_undo
from tests.support.market import fact, plant

DAYS = ["2028-03-01", "2028-03-02", "2028-03-03"]
PLANTS = {
    "H": ("hydro", "CO"),
    "L1": ("liquid", "CO"),
    "L2": ("liquid", "CO"),
    "PH": ("hydro", "PA"),
    "PG": ("gas", "PA"),
}


def seeded_market(rng):
    def hours(*values):
        return [rng.choice(values) for _ in range(6)] + [None] * 18

    yield fact(
        "link_design", commissioned="2026-06-01", cmax_mw=90, losses_share=0, availability_share=1
    )
    yield fact("link_observation", day="2028-07-01", losses_share="0.04", availability_share="0.9")
    yield fact("fuel_harmonisation", day="2028-05-01", fuels=["gas"])
    yield fact("risk_declaration", day=DAYS[1], condition="risk")
    yield fact("importer", importer="PA", from_=DAYS[0], regulatory_agreement=True)
    for code, (technology, country) in PLANTS.items():
        yield plant(code, technology, agent=country, country=country, firm_mw=70)
    yield plant("L2", "gas", agent="NEW", from_=DAYS[2])
    for day in DAYS:
        yield fact("exchange_rate", day=day, cop_per_usd=rng.randint(3900, 4100))
        yield fact("link_capacity", day=day, mw=hours(30, 400))
        yield fact("link_metering", direction="CO>PA", day=day, kwh=hours(0, 9000))
        yield fact("spot_price", day=day, cop_per_kwh=hours("701.5", 900))
        yield fact("panama_price", day=day, usd_per_mwh=hours(200, "233.3"))
        yield fact("demand_forecast", day=day, kwh=50_000)
        yield fact("export_cost", importer="EC", day=day, cop=1000)
        for importer in ("EC", "PA"):
            yield fact("export_request", importer=importer, day=day, kwh=hours(0, 70_000))
        for country, unit, scale in (("CO", "cop_per_kwh", 4), ("PA", "usd_per_mwh", 1)):
            yield fact("rationing", country=country, day=day, share=hours(0, "0.07"))
            for side in ("import", "export"):
                prices = {unit: [scale * rng.randint(100, 300) for _ in range(2)]}
                start = {"day": day, "from_hour": rng.randint(1, 3)}
                yield fact("link_curve", country=country, side=side, mw=[20, 50], **start, **prices)
        for number, code in enumerate(PLANTS, 1):
            about = {"plant": code, "day": day}
            yield fact("offer", **about, cop_per_kwh=400 * number, start_stop_cop=10**6)
            yield fact("declared_availability", **about, mw=60)
            if code != "L1":
                yield fact("link_commitment", **about, mw=hours(10, 45))
                yield fact("availability", **about, mw=hours(0, 55, 100))
                yield fact("metering", **about, kwh=hours(0, 30_000))
    for year in (2028, 2029):
        for agent, direction in (("CO", "CO>PA"), ("R", "CO>PA"), ("PA", "PA>CO")):
            yield fact("link_right", agent=agent, direction=direction, year=year, mw=60)
        for code in ("H", "L2"):
            yield fact("annual_obligation", plant=code, year=year, oef_mwh=400_000)
            yield fact("obligation_cession", plant=code, agent="R", year=year, mwh=150_000)
        yield fact("firmness_sale", plant="H", agent="R", year=year, mw=30)
        yield fact("panama_hydro_firmness", plant="PH", year=year, firm_mwh=9000, month_days=31)
        yield fact("panama_thermal_firmness", plant="PG", year=year, committed_mw=20)


@pytest.mark.parametrize("seed", range(2))
def test_arrival_changes_no_figure(redis, seed):
    facts = list(seeded_market(random.Random(seed)))
    market = assert_order_independent(redis, facts, seed)
    assert market.rejections() == []
    assert len({row["mode"] for row in market.results("link_flow")}) == 4
    assert {entry["concept"] for entry in market.journal()} == {"link_shortfall", "risk_export"}
    market.check_explanations()


@pytest.mark.parametrize("seed", range(2))
def test_a_withdrawn_fact_leaves_no_trace(redis, seed):
    assert_withdrawals_undo(redis, list(seeded_market(random.Random(seed))), seed)
