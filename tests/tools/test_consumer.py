"""The example consumer's checks. tests/deploy runs the whole of it against Kafka."""

import runpy

import pytest

from tests.support.deployment import ROOT
from tests.support.market import read_facts

EXAMPLE = runpy.run_path(ROOT / "examples/read_settlement.py")


@pytest.mark.parametrize(
    "damage",
    [
        lambda first, second, third: [first, third],
        lambda first, second, third: [first, first, second],
        lambda first, second, third: [first, second | {"day": "2000-01-01"}, third],
    ],
    ids=["lost", "doubled", "altered"],
)
def test_it_notices_a_damaged_journal(market, damage):
    entries = market.settle(*read_facts(ROOT / "tests/scenarios/eve/facts.jsonl")).journal()

    with pytest.raises(SystemExit, match="broken at entry 2"):
        EXAMPLE["balances"](damage(*entries[:3]))


def test_it_keeps_the_last_record_of_each_key_unless_that_is_void():
    final, void, corrected = {"status": "final"}, {"status": "void"}, {"status": "provisional"}
    records = [(b"a", final), (b"b", final), (b"a", void), (b"b", corrected)]

    assert EXAMPLE["current"](records) == [corrected]
