import pytest

from tests.support.expected import ROOT
from tests.support.market import read_facts


@pytest.fixture
def example():
    """The facts of a file in `examples`, without those of some kinds."""

    def read(name, without=()):
        facts = read_facts(ROOT / "examples" / f"{name}.jsonl")
        return [item for item in facts if item["kind"] not in without]

    return read


@pytest.fixture
def columns():
    """Some fields of each result, as tuples."""
    return lambda rows, names: [tuple(row[name] for name in names.split()) for row in rows]
