import pytest

from embalse.audit.errors import FieldError, RejectedError
from embalse.audit.moments import moment
from embalse.audit.what_if import what_if
from embalse.days import months_between
from embalse.facts.record import Record, Source
from embalse.rules import Rulebook
from tests.support.audit import close, dearer_hour
from tests.support.expected import ROOT
from tests.support.market import encode, fact, read_facts


def records(*facts):
    return [Record(encode(item), Source("extra", n)) for n, item in enumerate(facts, start=1)]


def dump(market):
    return market.figures(), market.journal(), moment(market.system), market.system.status()


def test_extra_facts_win_with_no_rank_and_the_books_stay_untouched(books):
    close(books.settle(dearer_hour("2024-02-01", "TX7")), "2024-02", "TXR")
    before = dump(books)
    report = what_if(
        books.system,
        records(
            fact("spot_price", day="2024-02-01", hour=5, cop_per_kwh=900, revision=1),
            fact("spot_price", day="2024-02-01", hour=5, cop_per_kwh=700),
            fact("losses", day="2024-03-01", void=True),
        ),
    )
    assert (report.moves[0].before, report.moves[0].change) == (-75000, 18000 - 3000)
    assert report.results == {"balance": 3, "loss_allocation": 2, "loss_settlement": 25}
    assert dump(books) == before


def test_other_rules_against_those_in_force(books):
    books.restart("losses_recognised_share = 0.02").settle()
    report = what_if(books.system, rulebook=Rulebook("losses_recognised_share = 0.025"))
    assert [(move.before, move.after) for move in report.moves[:1]] == [(-36000, 0)]
    assert [(rule.before, rule.after) for rule in report.rules] == [("0.02", "0.025")]


def test_the_copy_of_a_corrected_market_has_its_balances(market):
    market.settle(*read_facts(ROOT / "tests/scenarios/corrected/facts.jsonl"))
    market.settle(*read_facts(ROOT / "tests/scenarios/outage/facts.jsonl"))
    months = months_between("2024-01", "2025-12")
    rates = [fact("interest_rate", month=month, effective_annual="0.5") for month in months]
    report, before = what_if(market.system, records(*rates)), market.balances()
    market.settle(*(rate | {"revision": 9} for rate in rates))
    for move in report.moves:
        before[move.account] = before.get(move.account, 0) + move.change
    assert report.moves
    assert {account: amount for account, amount in before.items() if amount} == market.balances()


def test_a_question_that_cannot_be_answered_is_refused(books):
    with pytest.raises(FieldError, match="nothing to try"):
        what_if(books.system, rulebook=Rulebook("# as packaged"))
    with pytest.raises(RejectedError, match="extra:1: kw: unknown field"):
        what_if(books.system, records(fact("losses", day="2024-02-01", kw=1)))
    twice = (fact("losses", day="2024-02-01", kwh=kwh) for kwh in (1, 2))
    with pytest.raises(RejectedError, match="extra:2: kwh: conflicts"):
        what_if(books.system, records(*twice))
