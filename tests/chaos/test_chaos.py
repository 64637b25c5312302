import pytest

from tests.chaos.trial import run_trial
from tests.support.expected import SCENARIOS
from tests.support.kafka import shared_servers
from tests.support.market import read_facts

pytestmark = pytest.mark.kafka


def test_one_fault_of_each_kind_loses_and_doubles_nothing(tmp_path):
    kafka, _ = shared_servers()
    facts = read_facts(SCENARIOS / "corrected" / "facts.jsonl")
    # A freeze has to outlast a session, so of the five kinds only the worst is here.
    slow = (
        "freeze a worker",
        "freeze a lone worker",
        "freeze before the send",
        "freeze after the send",
    )
    run_trial(kafka, tmp_path, facts, seed=1, faults=13, seconds=900, say=print, without=slow)
