"""A shard's caches stay within their bounds, and never change what it reads."""

from embalse.engine import state
from embalse.engine.tables import own_table
from tests.support.arrival import assert_order_independent
from tests.support.expected import SCENARIOS, assert_matches
from tests.support.market import read_facts


def test_groups_that_grow_by_writes_are_dropped_too(market, monkeypatch):
    monkeypatch.setattr(state, "CACHED_ROWS", 50)
    table, held = own_table("numbers", int), state.State(market.store, "trial.0")
    for group in "ABC":
        assert held.rows(table, group) == {}
    for number in range(40):
        for group in "ABC":
            held.put(table, group, number, number)
    assert sum(len(group.rows) for group in held._cache.values()) <= 50
    assert [sum(held.rows(table, group).values()) for group in "ABC"] == [780] * 3


def test_the_smallest_caches_give_the_same_results(redis, monkeypatch):
    for bound in ("CACHED_ROWS", "DECODED_BYTES", "REMEMBERED_BYTES"):
        monkeypatch.setattr(state, bound, 0)
    scenario = SCENARIOS / "corrected"
    market = assert_order_independent(redis, read_facts(scenario / "facts.jsonl"), seed=0)
    assert_matches(scenario / "expected", market.results)
