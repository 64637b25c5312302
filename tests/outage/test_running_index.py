"""The running indices equal a recomputation from nothing, hour by hour."""

import random
from datetime import date, timedelta
from fractions import Fraction

import pytest

from embalse.days import add_months
from embalse.facts.generation import CAUSES
from embalse.quantities import rounded
from tests.support.arrival import scrambled, settle_in_batches
from tests.support.market import Market, fact, plant

# Sparse days keep the case small, so a smaller share has to count as sufficient.
RULES = "outage_sufficient_share = 0.015"
NEW = {"gas": "0.2000", "coal": "0.3000", "hydro": "0.1500"}
CEILING = {"gas": "0.1500", "coal": "0.2000", "hydro": "0.1000"}
LEFT_OUT = {"ihdia": {"grid", "rationing"}, "ihf": {"grid", "rationing", "backed_maintenance"}}
DAY = timedelta(1)


def naive(name, hours, end, technology, commissioned, special):
    def over(first, last, months=range(1, 13)):
        ho = hi = hd = 0
        for day, kwh, mw, cause, cen in hours:
            if first <= day <= last and day.month in months:
                counts = cause not in LEFT_OUT[name]
                ho += kwh > 0
                hi += counts and kwh == 0 and mw == 0
                hd += Fraction(cen - mw, cen) if counts and kwh > 0 and mw < cen else 0
        return str(rounded(Fraction(hi + hd) / (hi + ho), 4)) if hi + ho else None, hi + ho

    def year(n):
        return over(add_months(commissioned, 12 * n - 12), add_months(commissioned, 12 * n) - DAY)[
            0
        ]

    years = sum(add_months(commissioned, 12 * n) <= end + DAY for n in (1, 2, 3))
    first = max(add_months(end, -36) + DAY, commissioned)
    whole, known = over(first, end)
    if years == 0:
        return NEW[technology]
    if special and years < 3:
        return "0.0500"
    if years == 1:
        return min(year(1) or "1", CEILING[technology])
    if known <= Fraction("0.015") * (end - add_months(end, -36)).days * 24:
        return over(first, end, (12, 1, 2, 3, 4))[0] or whole or NEW[technology]
    return (year(2) if years == 2 else whole) or NEW[technology]


@pytest.mark.parametrize("seed", range(4))
def test_the_running_index_equals_a_naive_one(seed, redis):
    rng = random.Random(seed)
    commissioned, uprated = date(2020, 2, 29), date(2022, 5, 17)
    life = rng.choice(list(NEW)), commissioned, seed == 3
    about = {"commissioned": commissioned, "special_or_new": life[2]}
    facts = [plant("P", life[0], 70, **about), plant("P", life[0], 90, from_=uprated, **about)]
    hours = []
    days = sorted(commissioned + DAY * n for n in rng.sample(range(-30, 1700), 45))
    for day in days:
        kwh = rng.choices([0, 5, None], [5, 12, 1], k=24)
        mw = rng.choices([0, 33, 70, 90, None], [1, 1, 6, 14, 1], k=24)
        cause = rng.choices(CAUSES, k=24)
        key = {"plant": "P", "day": day}
        facts += [
            fact("availability", mw=0, **key),
            fact("availability", void=True, revision=1, **key),
            fact("availability", mw=mw, cause=cause, revision=2, **key),
            fact("metering", kwh=kwh, **key),
        ]
        cen = 90 if day >= uprated else 70
        hours += [(day, *h, cen) for h in zip(kwh, mw, cause, strict=True) if None not in h]

    market = settle_in_batches(Market(redis, RULES), scrambled(facts, rng), rng, 6, RULES)

    results = {date.fromisoformat(r["day"]) - DAY * 10: r for r in market.results("outage_index")}
    bridged = {day + DAY * n for day in days for n in range(32)}
    assert set(results) == {end for end in bridged if commissioned <= end <= days[-1]}
    for end in rng.sample(sorted(results), 120):
        for name in LEFT_OUT:
            assert results[end][name] == naive(name, hours, end, *life), (name, end)
