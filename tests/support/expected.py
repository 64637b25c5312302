"""Checks results against a folder of expected ones."""

import json
from decimal import Decimal
from pathlib import Path

from embalse.results.catalog import result_model
from tests.support.market import read_facts

ROOT = Path(__file__).parents[2]
SCENARIOS = ROOT / "tests" / "scenarios"
REFERENCE_DATA = ROOT.parent / "shared" / "data"
"""Real market data. It is not part of the project, so tests that need it skip without it."""


def exported(folder):
    """Reads the results of a kind from an export."""
    return lambda kind: [json.loads(row) for row in (folder / f"{kind}.jsonl").open("rb")]


def assert_matches(expected_folder, results_of):
    """Every expected row is there with the expected fields, and there is no other row."""
    files = sorted(expected_folder.glob("*.jsonl"))
    assert files
    for file in files:
        kind, expected = file.stem, read_facts(file)
        key = result_model(kind).KEY
        wanted = {tuple(row[field] for field in key): row for row in expected}
        found = {
            tuple(row[field] for field in key): {field: row[field] for field in expected[0]}
            for row in results_of(kind)
            if _is_compared(row, expected)
        }
        assert found == wanted, kind


def _is_compared(row, expected):
    if row["kind"] == "link_flow":
        return any(row["mode"] == other["mode"] for other in expected)
    return row["kind"] != "balance" or Decimal(row["amount"]) != 0
