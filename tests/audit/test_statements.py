import csv
import io
from decimal import Decimal
from random import Random

import openpyxl
import pytest

from embalse.audit.claim.claim import claim
from embalse.audit.errors import BusyError, FieldError, NotFoundError
from embalse.audit.moments import Patience
from embalse.audit.statements.balances import balances
from embalse.audit.statements.closes import close_month, closes
from embalse.audit.statements.statement import statement
from embalse.audit.visibility import Viewer
from embalse.facts.parse import BadFactError, parse_fact
from embalse.transport.embedded.streams import EmbeddedSystem
from tests.support.audit import close, dearer_hour, losses_day
from tests.support.market import fact


def amounts(report):
    return [(line.day.day, line.amount, line.status) for line in report.lines]


def test_a_statement_adds_up_from_its_opening_balance(books, operator):
    report = statement(books.system, operator, "T1", "2024-02")
    assert amounts(report) == [(1, -18000, "final"), (2, -18000, "final")]
    [total] = report.totals
    assert (total.opening, total.concepts, total.closing) == (-18000, {"losses": -36000}, -54000)


def test_corrections_change_the_open_statement_and_never_a_closed_one(books, operator):
    def files(version):
        report = statement(books.system, operator, "T1", "2024-02", version)
        return [report.as_file(extension) for extension in ("json", "csv", "xlsx")]

    close(books, "2024-02", "TXR")
    frozen = files("TXR")
    gone = fact("losses", day="2024-02-02", void=True, revision=1)
    books.settle(dearer_hour("2024-02-01"), dearer_hour("2024-01-31"), gone)
    books.restart("losses_recognised_share = [{from = 2024-03-01, value = 0}]").settle()
    close(books, "2024-02", "TXF")
    assert files("TXR") == frozen
    report = statement(books.system, operator, "T1", "2024-02")
    assert amounts(report) == [(1, -21000, "final"), (2, 0, "void")]
    assert [len(line.entries) for line in report.lines] == [2, 2]
    assert report.totals[0].opening == -21000


@pytest.mark.parametrize("too_large", [False, True])
def test_a_close_keeps_the_status_that_its_lines_had(too_large, books, operator, monkeypatch):
    if too_large:
        monkeypatch.setattr("embalse.audit.statements.closes.MAX_FACT_BYTES", 0)
    *day, losses = losses_day("2024-02-03")
    books.settle(*day, losses | {"kwh": [25] * 23 + [None]})
    close(books, "2024-02", "TX2")
    # The last hour has no excess, so the day becomes final with no new entry.
    books.settle(losses | {"hour": 24, "kwh": 15})
    last = (statement(books.system, operator, "T2", "2024-02", v).lines[-1] for v in ("TX2", None))
    assert [(line.status, len(line.entries)) for line in last] == [("provisional", 1), ("final", 1)]
    assert (closes(books.system)[0].provisional == []) == too_large


def test_a_close_with_too_many_provisional_entries_to_list_is_still_one_fact(books):
    close(books, "2024-02", "TX2")
    sequences = sorted(Random(1).sample(range(1_000_000, 1_500_001), 150_000))
    large = closes(books.system)[0].model_copy(
        update={"position": sequences[-1], "provisional": sequences}
    )
    with pytest.raises(BadFactError, match="1 MiB"):
        parse_fact(large.model_dump_json())
    assert parse_fact(large.packed().model_dump_json()).provisional_entries() == sequences


def test_an_amount_that_is_unknown_does_not_pass_for_zero(books, operator):
    demand, price, losses = losses_day("2024-02-03")
    close(books.settle(demand, losses), "2024-02", "TX1")
    books.settle(price)
    closed, current = (statement(books.system, operator, "T1", "2024-02", v) for v in ("TX1", None))
    assert [(len(s.lines), s.unposted) for s in (closed, current)] == [(2, 1), (3, 0)]
    assert "incomplete" in closed.sheets()[0].title[-1]


def test_a_day_that_is_held_does_not_pass_for_a_day_with_nothing_to_pay(books, operator):
    demand, price, losses = losses_day("2024-02-03")
    close(books.settle(demand, price, losses | {"kwh": 10**9}), "2024-02", "TX1")
    assert statement(books.system, operator, "T1", "2024-01").held == 0
    assert "held" in claim(books.system, operator, "T1", "2024-02").notes[-1]
    books.settle(losses | {"revision": 1})
    closed, current = (statement(books.system, operator, "T1", "2024-02", v) for v in ("TX1", None))
    assert [(len(s.lines), s.held) for s in (closed, current)] == [(2, 1), (3, 0)]
    assert "incomplete" in closed.sheets()[0].title[-1]


def test_closing_again_does_not_move_a_close(books):
    first, new = close_month(books.system, "2024-02", "txr", Patience(600))
    books.settle(dearer_hour("2024-02-01"))
    assert new
    assert close_month(books.system, "2024-02", "TXR", Patience(600)) == (first, False)


def test_a_close_waits_for_what_was_sent_before_it(books):
    books.send(dearer_hour("2024-02-01"))
    no_worker = EmbeddedSystem(books.store, books.system.topology)
    with pytest.raises(BusyError, match="had work left"):
        close_month(no_worker, "2024-02", "TXR", Patience(0))
    assert close(books, "2024-02", "TXR").position == 5


def test_a_close_posted_as_a_fact_neither_makes_nor_moves_nor_blocks_one(books):
    real = close(books, "2024-02", "TXR")
    copied = real.model_dump(mode="json") | {"position": 1, "version": "TX9"}
    withdrawal = fact("close", month="2024-02", settlement="TXR", version="TX10", void=True)
    books.settle(copied, withdrawal, copied | {"settlement": "TXF"})
    assert closes(books.system) == [real]
    assert close(books, "2024-02", "TXF").position == 4
    assert books.rejections() == []


def test_closes_are_listed_in_the_markets_order(books):
    for version in ("TX10", "TXF", "TX2", "TX3", "TXR"):
        close(books, "2024-02", version)
    assert [c.settlement for c in closes(books.system)] == ["TX2", "TXR", "TXF", "TX3", "TX10"]


def test_what_cannot_be_answered_is_refused(books, operator):
    with pytest.raises(FieldError, match="no entry in 2042-02"):
        close(books, "2042-02", "TXR")
    with pytest.raises(NotFoundError, match="R1, T1, T2"):
        statement(books.system, operator, "T3", "2024-02")
    with pytest.raises(NotFoundError, match="has not been closed as TXF"):
        statement(books.system, operator, "T1", "2024-02", "TXF")
    with pytest.raises(NotFoundError):
        statement(books.system, Viewer(books.store, "T2"), "T1", "2024-02")
    with pytest.raises(FieldError, match="position"):
        balances(books.system, operator, position=5)
    assert statement(books.system, operator, "R1", "2024-02").lines == []


def test_a_statement_as_csv_and_as_a_workbook(books, operator):
    books.settle(fact("grid_assets", agent="=1+1", year=2023, replacement_cop=4_000_000))
    report = statement(books.system, operator, "=1+1", "2024-02")
    assert [row["amount"] for row in csv.DictReader(io.StringIO(report.as_csv()))] == [
        "-12000.00"
    ] * 2
    page = openpyxl.load_workbook(io.BytesIO(report.as_file("xlsx")))["Statement"]
    assert page["A1"].value == "Statement of =1+1 for 2024-02"
    assert [cell.value for cell in page[page.max_row][2:4]] == ["closing balance", -36000]


@pytest.mark.parametrize(
    ("day", "position", "due"),
    [
        (None, None, 75),
        ("2024-02-01", None, 39),
        (None, 4, 72),
        ("2024-02-01", 4, 36),
        (None, 0, 0),
    ],
)
def test_balances_as_of_a_day_and_a_position(books, operator, day, position, due):
    books.settle(dearer_hour("2024-02-01"))
    every = balances(books.system, operator, day, position).balances
    own = balances(books.system, Viewer(books.store, "T1"), day, position).balances
    assert sum(row.amount for row in every) == 0
    assert own == every[:1]
    assert sum(row.amount for row in own) == Decimal(-1000) * due
