from decimal import Decimal

from tests.support.expected import ROOT
from tests.support.market import read_facts


def test_the_example_gives_the_figures_in_the_docs(market):
    market.settle(*read_facts(ROOT / "examples" / "eve.jsonl"))
    plants = market.result("eve_selection", "2025-03-03")["plants"]
    assert [row["outcome"] for row in plants] == ["above_npv", "taken"]
    assert market.result("firm_obligation", "TERMO 1", "2025-03-03")["odefr_kwh"] == "2700000.000"
    assert market.result("eve_offer", "EL ALTO", "2025-03-04")["cop_per_kwh"] == "700.000000"
    assert market.balances() == {
        "agent:GEN1": Decimal("301298863.46"),
        "agent:COM1": -12_180_000,
        "agent:COM2": -6_090_000,
        "market:spot": -276_000_000,
        "eve:deferred": 294_270_000 - Decimal("301298863.46"),
    }
