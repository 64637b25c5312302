"""Each folder of `scenarios` holds facts and the results that they must give."""

import pytest

from tests.support.expected import SCENARIOS, assert_matches
from tests.support.market import read_facts


@pytest.mark.parametrize("folder", sorted(SCENARIOS.iterdir()), ids=lambda folder: folder.name)
def test_scenario(folder, market):
    market.settle(*read_facts(folder / "facts.jsonl"))
    assert market.rejections() == []
    assert_matches(folder / "expected", market.results)
    market.check_explanations()
