"""What `settle` and `demo` print when they finish."""

from embalse_cli.terminal.summary import print_summary
from tests.support.market import fact, plant


def test_a_seller_that_has_delivered_nothing_is_shown_with_the_usual_decimals(market, capsys):
    sale = fact("eve_sale", plant="A", day="2024-10-01", kwh=1000, cop_per_kwh=100)
    market.settle(plant("A"), sale)
    print_summary(market.system.books)
    _, _, row, *_ = capsys.readouterr().out.splitlines()
    assert row.split() == ["A", "1,000.000", "0.000", "1,000.000", "0.00"]
