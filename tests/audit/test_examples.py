"""The audit holds for every kind of result that the examples give."""

import json

import pytest

from embalse.audit.entries import result_key
from embalse.audit.explain.explainer import explain_result
from embalse.audit.explain.outline import outline
from embalse.audit.moments import Patience
from embalse.audit.owners import Owners
from embalse.audit.verify import verify
from embalse.audit.visibility import Viewer
from embalse.results.catalog import result_kinds
from tests.support.expected import ROOT
from tests.support.market import read_facts


def without_the_rules(fields):
    """They are public, and the one on tenders names a company."""
    return {name: v for name, v in fields.items() if name not in ("parameters", "assumptions")}


@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("*.jsonl")), ids=lambda p: p.stem
)
def test_it_verifies_and_each_agent_is_explained_only_its_own(market, operator, example):
    market.settle(*read_facts(example))
    assert verify(market.system, Patience(600)).ok
    agents = [Viewer(market.store, agent) for agent in sorted(Owners(market.store).agents())]
    samples = [results[-1] for kind in result_kinds() if (results := market.results(kind))]
    assert samples
    for result in samples:
        for viewer in filter(lambda viewer: viewer.result(result), [operator, *agents]):
            tree = explain_result(market.system, viewer, result["kind"], result_key(result))
            assert tree.steps[0] in outline(tree)
            text = repr(json.loads(tree.model_dump_json(), object_hook=without_the_rules))
            assert viewer.text(text) == text
