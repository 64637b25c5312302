"""The same facts, arriving in other ways. None of these may change a figure."""

import random

from embalse.facts.base import HourlyFact
from embalse.facts.catalog import fact_kinds
from tests.support.market import Market


def split_into_hours(item):
    """An hourly fact about a whole day, as one fact for each hour that it speaks of."""
    model = fact_kinds()[item["kind"]]
    if not issubclass(model, HourlyFact) or item.get("hour") or item.get("void"):
        return [item]
    hours = [
        {name: value[at] if isinstance(value, list) else value for name, value in item.items()}
        | {"hour": at + 1}
        for at in range(24)
    ]
    return [hour for hour in hours if hour[model.VALUE] is not None]


def withdrawal(item, revision):
    model = fact_kinds()[item["kind"]]
    full = model.with_key_defaults(item)
    kept = {name: full[name] for name in ("kind", *model.KEY, "hour", "version") if name in full}
    return kept | {"void": True, "revision": revision}


def scrambled(facts, rng):
    """Shuffled, with some facts repeated and some split into hours."""
    share = min(0.3, 40 / len(facts))
    arriving = []
    for item in facts:
        arriving += split_into_hours(item) if rng.random() < share else [item]
    arriving += rng.sample(arriving, len(arriving) // 5)
    rng.shuffle(arriving)
    return arriving


def settle_in_batches(market, facts, rng, batches=12, rules=""):
    """Catch up after most batches, and now and then restart with only what Redis holds."""
    cuts = sorted(rng.randrange(len(facts) + 1) for _ in range(batches - 1))
    for start, stop in zip([0, *cuts], [*cuts, len(facts)], strict=True):
        market.send(*facts[start:stop])
        if rng.random() < 0.3:
            market.restart(rules)
        if rng.random() < 0.8:
            market.settle()
    return market.settle()


def assert_order_independent(redis, facts, seed):
    """Any order, repetition, batch size or split into hours gives what one batch gives."""
    rng = random.Random(seed)
    calm = Market(redis).settle(*facts)
    other = settle_in_batches(Market(redis), scrambled(facts, rng), rng)
    assert other.figures() == calm.figures()
    return other


def assert_each_can_come_last(redis, facts, latecomers):
    expected = Market(redis).settle(*facts).figures()
    for late in latecomers:
        early = (item for item in facts if item is not late)
        assert Market(redis).settle(*early).settle(late).figures() == expected, late


def assert_withdrawals_undo(redis, facts, seed):
    """Withdrawing facts gives what never sending them gives, until at last nothing is left."""
    rng = random.Random(seed)
    by_key = {}
    for item in facts:
        void = withdrawal({name: item[name] for name in item if name != "hour"}, 10**6)
        void["version"] = "TX999"
        by_key.setdefault(repr(sorted(void.items())), (void, []))[1].append(item)
    keys = list(by_key.values())
    rng.shuffle(keys)
    count = rng.randint(1, max(1, len(keys) // 6))
    market = Market(redis).settle(*facts)
    settle_in_batches(market, [void for void, _ in keys[:count]], rng, batches=4)
    kept = [item for _, items in keys[count:] for item in items]
    assert market.figures() == Market(redis).settle(*kept).figures()
    assert market.settle(*(void for void, _ in keys[count:])).figures() == {}
