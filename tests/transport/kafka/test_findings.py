"""The checks give on Kafka, over several shards, what they give embedded."""

import pytest

from embalse.audit.acceptance import accept
from embalse.audit.moments import Patience
from tests.support.expected import ROOT
from tests.support.market import NO_HOLDS, fact, read_facts

CASES = ROOT / "tests/cli/mistakes"
SLIPS = ("wrong-unit/metering", "wrong-unit/price", "year-2099/facts", "misspelt-retailer/facts")


@pytest.mark.kafka
def test_findings_and_acceptances_survive_a_rebuild_even_under_other_rules(deployment, market):
    facts = read_facts(ROOT / "examples/eve.jsonl")
    facts += [item for name in SLIPS for item in read_facts(CASES / f"{name}.jsonl")]
    facts = [
        item | {"revision": 2} if item.get("cop_per_kwh") == 230_000 else item for item in facts
    ]
    facts.append(fact("demand", agent="COM1", day="2025-03-14", kwh=100_000))
    facts += [
        fact("demand", agent="SIN", day=f"2025-01-0{day}", kwh=kwh)
        for day, kwh in ((1, 9_000_000), (2, 1_000_000))
    ]
    deployment.start()
    assert deployment.settle(*reversed(facts)).figures() == market.settle(*facts).figures()
    assert len(market.results("finding", severity="held")) == 3
    assert len(market.results("finding", check="partial_day")) == 1

    for system in (deployment.system, market.system):
        accept(system, "metering", {}, "It was uprated", by="test", patience=Patience(240))
    assert deployment.settle().figures() == market.figures()
    assert len(market.results("finding", severity="held")) == 2

    deployment.stop()
    (rules := deployment.folder / "rules.toml").write_text(NO_HOLDS)
    deployment.embalse("rebuild", "--rules", rules)
    deployment.start(rules=NO_HOLDS)
    assert deployment.settle().figures() == market.restart(NO_HOLDS).settle().figures()
    assert deployment.books.latest_days() == market.books.latest_days()
    deployment.check_topics()
