"""One slip in one fact of a market changes no figure, or leaves something that points to it.

The only exceptions are the slips that docs/checks.md says no check can see.
"""

import random
from datetime import date, timedelta

import pytest

from embalse.rules.limits import LIMITS, STEADY
from tests.support.market import Market
from tests.support.slips import (
    by_key,
    code_fields,
    misdated,
    misspelt,
    new_lacks,
    numbers,
    scaled,
    subject_of,
)
from tests.test_corrections import MARKETS

SEEDS = range(12)
SLIPS_EACH = 5

NO_YARDSTICK = {
    *("inflow_series", "demand_projection", "storage_cap"),
    *("thermal_requirement", "backup_contract", "export_request", "export_cost", "link_metering"),
    *("grid_assets", "annual_demand", "tender_bid", "asset_units", "unit_cost"),
    *("transmission_earned", "obligation_cession", "panama_thermal_firmness", "reservoir"),
    *("start_stop_cop", "enficc_kwh_per_day", "declared_kwh", "capacity_mw"),
}
"""Kinds and fields in which a factor of 1,000 may stay within the limits."""
SERIES = {
    *("demand", "offer", "declared_availability", "link_commitment", "reservoir_level", "inflow"),
    *("mean_inflow", "metering", "availability", "spot_price", "panama_price", "link_capacity"),
}
"""Kinds of which a row is missed when it is dropped from between two others."""


def random_market(rng):
    """One of the small markets, with each series' days repeated on the two days around them."""
    facts = list(rng.choice(MARKETS))
    taken = {(f["kind"], subject_of(f), f.get("day")) for f in facts}
    for item in [f for f in facts if f["kind"] in SERIES and "hour" not in f]:
        for step in (-1, 1):
            day = str(date.fromisoformat(item["day"]) + timedelta(step))
            if (place := (item["kind"], subject_of(item), day)) not in taken:
                taken.add(place)
                facts.append(item | {"day": day})
    return facts


def slips(item, facts, rng):
    """Each as its sort, what is sent in the fact's place, and whether it can go unseen."""
    kind, subject = item["kind"], subject_of(item)
    days = [f["day"] for f in facts if (f["kind"], subject_of(f)) == (kind, subject) and "day" in f]
    for field in (field for field in LIMITS.get(kind, ()) if item.get(field)):
        alone = len({day for day in days if day[:7] == item["day"][:7]}) < 3 if days else False
        unseen = bool({kind, field} & NO_YARDSTICK) or (alone and kind in STEADY) or "hour" in item
        yield "unit", scaled(item, field, rng.choice(["1000", "0.001"])), unseen
    if "day" in item:
        yield "year", misdated(item), kind in ("link_observation", "fuel_harmonisation")
    for field in code_fields(item):
        others = (f for f in facts if f is not item and item[field] in f.values())
        yield "name", misspelt(item, field), not any(others) or item[field][1].isdigit()
    yield "row", None, not (kind in SERIES and min(days) < item["day"] < max(days))


def is_seen(market, truth, item, slip):
    figures = market.figures()
    same = [{k: numbers(row) for k, row in by_key(side).items()} for side in (figures, truth)]
    if market.rejections() or same[0] == same[1]:
        return True
    codes = {f[name] for f in (item, slip or item) for name in code_fields(f)}
    new = {
        k: [row for row in figures.get(k, ()) if row not in truth.get(k, ())]
        for k in ("finding", "waiting")
    }
    lacks = new_lacks(figures, truth)
    # A result that is gone is not wrong.
    only_gone = all(same[1].get(k) == row for k, row in same[0].items() if k[0] != "balance")
    return (
        any(
            f["fact_kind"] == item["kind"] or codes & {*f["fact_key"].values()}
            for f in new["finding"]
        )
        or any(waiting["code"] in codes for waiting in new["waiting"])
        or any(word in lacks for word in (item["kind"], *codes))
        or (slip is None and only_gone)
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slip_changes_no_figure_or_is_pointed_to(seed, redis):
    rng = random.Random(seed)
    facts = random_market(rng)
    truth = Market(redis).settle(*facts).figures()
    visible = [
        (sort, item, slip)
        for item in facts
        for sort, slip, unseen in slips(item, facts, rng)
        if not unseen
    ]
    for sort, item, slip in rng.sample(visible, min(SLIPS_EACH, len(visible))):
        market = Market(redis).settle(*filter(None, (slip if f is item else f for f in facts)))
        assert is_seen(market, truth, item, slip), f"{sort}: {item} was sent as {slip}"
