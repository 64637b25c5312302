"""A closed month opens where the one before it closed."""

from math import inf

from embalse.audit.moments import Patience
from embalse.audit.statements.closes import close_month
from embalse.audit.statements.statement import statement
from tests.support.expected import ROOT
from tests.support.market import fact, read_facts

CASE = ROOT / "tests/cli/mistakes/closed-chain"


def test_adjustments_to_closed_months_are_lines_of_the_next_close(market, operator):
    def closed(month, version="TXF"):
        close_month(market.system, month, version, Patience(inf))
        return statement(market.system, operator, "GEN1", month, version)

    market.settle(*read_facts(ROOT / "examples/eve.jsonl"), *read_facts(CASE / "1.jsonl"))
    march, april = closed("2025-03"), closed("2025-04")
    market.settle(*read_facts(CASE / "2.jsonl"))
    may = closed("2025-05")

    [total] = may.totals
    assert (may.follows, total.opening) == ("2025-04", april.totals[0].closing)
    assert total.closing == total.opening + sum(line.amount for line in may.lines)
    assert total.closing == market.balances()["agent:GEN1"]
    earlier = [line for line in may.lines if line.adjustment]
    assert {f"{line.day:%Y-%m}" for line in earlier} == {"2025-03", "2025-04"}
    assert total.adjustments == sum(line.amount for line in earlier) != 0
    assert (closed("2025-03"), closed("2025-04")) == (march, april)

    # Closing April again does not move the May that is already closed.
    assert closed("2025-04", "TX3").totals[0].opening == march.totals[0].closing
    assert closed("2025-05") == may


def test_a_month_that_was_never_closed_is_in_the_next_close(books, operator):
    def closed(month):
        close_month(books.system, month, "TXF", Patience(inf))
        return statement(books.system, operator, "T1", month, "TXF")

    january, march = closed("2024-01"), closed("2024-03")
    assert march.totals[0].opening == january.totals[0].closing
    assert [line.adjustment for line in march.lines] == [True, True, False]

    books.settle(fact("spot_price", day="2024-01-31", hour=1, cop_per_kwh=999, revision=1))
    april = closed("2024-04")
    assert [(str(line.day), line.status) for line in april.lines] == [("2024-01-31", "final")]
    assert april.totals[0].closing == books.balances()["agent:T1"]
