"""Ordinary slips, as a newcomer meets them on the command line."""

import json
from pathlib import Path

import pytest

from tests.support.expected import ROOT
from tools.stack.command import embalse

CASES = Path(__file__).parent / "mistakes"
EVE = ROOT / "examples/eve.jsonl"


def read(folder, kind):
    return [json.loads(line) for line in (folder / f"{kind}.jsonl").read_text().splitlines()]


def test_settle_holds_wrong_units_and_names_each_slip_once(tmp_path):
    slips = [*(CASES / "wrong-unit").iterdir(), CASES / "misspelt-retailer/facts.jsonl"]
    slips += [CASES / "year-2099/facts.jsonl", CASES / "stall-2099/small-2099.jsonl"]
    slips.remove(CASES / "wrong-unit/metering.jsonl")
    said = embalse("settle", EVE, *slips, "--out", tmp_path, expect=1).stdout
    assert "Findings: 2 held, 3 warnings" in said
    assert "cop_per_kwh is 230,000, past the limit of 25,000" in said
    assert "declared.jsonl:1): mw is 50,000, above 150" in said
    assert "the agent 'COM 1' is new, and near 'COM1'" in said
    assert [s["status"] for s in read(tmp_path, "eve_selection")] == ["provisional"]


@pytest.mark.parametrize(
    ("files", "kind", "name"),
    [
        ([EVE, CASES / "missing-retailer/month-gap.jsonl"], "eve_month", "demand of COM2"),
        ([CASES / "missing-retailer/facts.jsonl"], "loss_allocation", "demand of COM2"),
        ([CASES / "unknown-asset/facts.jsonl"], "transmitter_income", "TRONKAL"),
    ],
)
def test_settle_names_what_a_figure_lacks(files, kind, name, tmp_path):
    assert name in embalse("settle", *files, "--out", tmp_path).stdout
    assert any(name in str(result["missing"]) for result in read(tmp_path, kind))


def test_load_tells_of_its_own_facts_and_accept_releases_them(tmp_path):
    def run(*arguments, expect=0):
        return embalse(*arguments, data=tmp_path, expect=expect).stdout

    assert "outranked" not in run("load", EVE, CASES / "ignored-fix/1.jsonl")
    said = run("load", CASES / "ignored-fix/2.jsonl", "--wait")
    assert "outranks it with version TX2 and revision 0, so it changed nothing" in said

    price = CASES / "wrong-unit/price.jsonl"
    assert "held: spot_price 2025-03-13" in run("load", price, "--wait", expect=1)
    (again := tmp_path / "again.jsonl").write_bytes(price.read_bytes())
    assert "held: spot_price" in run("load", again, expect=1)
    assert "held:" not in run("load", CASES / "year-2099/facts.jsonl")
    status = json.loads(run("status", "--json"))
    assert [(f["severity"], f["count"]) for f in status["findings"]] == [
        ("held", 1),
        ("warning", 1),
    ]
    assert status["latest_days"]["demand"] == "2025-03-13"
    assert "held: spot_price" in run("close", "2025-03", "--version", "TX1")

    assert "Accepted: 1" in run("accept", "spot_price", "2025-03-13", "--reason", "It was so")
    assert "held" not in run("show", "finding")
    assert "settled afresh" in run("verify", "--recompute")
