"""What `settle` and `demo` print when they finish."""

import pytest

from embalse.wording.language import speaking
from embalse_cli.terminal.summary import print_findings, print_summary
from tests.support.market import fact, plant


def test_a_seller_that_has_delivered_nothing_is_shown_with_the_usual_decimals(market, capsys):
    sale = fact("eve_sale", plant="A", day="2024-10-01", kwh=1000, cop_per_kwh=100)
    market.settle(plant("A"), sale)
    print_summary(market.system.books)
    _, _, row, *_ = capsys.readouterr().out.splitlines()
    assert row.split() == ["A", "1,000.000", "0.000", "1,000.000", "0.00"]


@pytest.mark.parametrize(
    ("language", "problem", "advice"),
    [("en", "  held: spot_price", "    Check its"), ("es", "  retenido: spot", "    Revise su")],
)
def test_a_findings_advice_has_a_line_of_its_own(language, problem, advice, market, capsys):
    market.settle(fact("spot_price", day="2024-10-01", cop_per_kwh=230_000))
    with speaking(language):
        print_findings(market.books)
    _, first, second, _ = capsys.readouterr().out.splitlines()
    assert first.startswith(problem) and first.endswith("000.")
    assert second.startswith(advice) and second.endswith("`embalse accept`.")
