"""Results are a function of the current facts, for every scenario and every example."""

import pytest

from tests.support.arrival import assert_order_independent, assert_withdrawals_undo
from tests.support.expected import ROOT, SCENARIOS
from tests.support.market import read_facts

MARKETS = {
    **{path.parent.name: path for path in sorted(SCENARIOS.glob("*/facts.jsonl"))},
    **{f"example-{path.stem}": path for path in sorted(ROOT.glob("examples/*.jsonl"))},
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", MARKETS)
def test_arrival_changes_no_figure(name, seed, redis):
    assert_order_independent(redis, read_facts(MARKETS[name]), seed)


@pytest.mark.parametrize("name", MARKETS)
def test_a_withdrawn_fact_leaves_no_trace(name, redis):
    assert_withdrawals_undo(redis, read_facts(MARKETS[name]), seed=0)
