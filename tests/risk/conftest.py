from datetime import date

import pytest

from embalse.rules import Rulebook
from tests.support.expected import ROOT
from tests.support.market import read_facts


@pytest.fixture
def parameters():
    return Rulebook().on(date(2024, 10, 10))


@pytest.fixture
def example():
    return read_facts(ROOT / "examples" / "risk.jsonl")
