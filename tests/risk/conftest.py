import pytest

from tests.support.expected import ROOT
from tests.support.market import read_facts


@pytest.fixture
def example():
    return read_facts(ROOT / "examples" / "risk.jsonl")
