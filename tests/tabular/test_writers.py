import csv
import io
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from embalse.tabular import arrow_writer
from embalse.tabular.csv_writer import csv_lines, unguarded
from embalse.tabular.xlsx_writer import Worksheet, workbook

FORMULAS = ["=1+1", "+1", "-1+1", "@SUM(A1)", " =1", "\t=1", '=HYPERLINK("x","y")']


def read_back(*cells):
    return list(csv.reader(csv_lines(["header"], [cells])))[1]


@pytest.mark.parametrize("text", FORMULAS)
def test_csv_text_cannot_start_a_formula(text):
    assert read_back(text) == [f"'{text}"]
    assert unguarded(f"'{text}") == text


def test_csv_leaves_numbers_and_ordinary_text_alone():
    cells = Decimal("-1.50"), "-2.25", Decimal("0E-8"), None, 'PEÑOL, "A"', True, ["a"]
    expected = ["-1.50", "-2.25", "0.00000000", "", 'PEÑOL, "A"', "true", '["a"]']
    assert read_back(*cells) == expected


def cells_of(*values):
    content = workbook([Worksheet("Rows", ["value"], [[value] for value in values])])
    return [row[0] for row in openpyxl.load_workbook(io.BytesIO(content))["Rows"].rows][1:]


def test_workbook_text_stays_text():
    texts = [*FORMULAS, "{=1+1}", "007", "http://example.org", "<script>", "<r>a</t></r>"]
    assert [(c.value, c.data_type) for c in cells_of(*texts)] == [(text, "s") for text in texts]


def test_workbook_keeps_every_digit_of_an_amount():
    cells = cells_of(Decimal("-1234567890123.45"), Decimal("12345678901234.56"), date(2024, 2, 1))
    expected = [-1234567890123.45, "12345678901234.56", datetime.fromisoformat("2024-02-01")]
    assert [cell.value for cell in cells] == expected
    assert cells[0].number_format.startswith("#,##0.00;")


def test_a_text_that_no_cell_holds_says_that_it_was_cut():
    content = workbook([Worksheet("Long", ["text"], [["x" * 40_000]])])
    cell = openpyxl.load_workbook(io.BytesIO(content)).active["A2"].value
    assert len(cell) == 32_767
    assert cell.endswith("40,000 characters)")


def test_a_column_of_decimals_widens_for_a_later_batch(monkeypatch):
    monkeypatch.setattr(arrow_writer, "_ROWS_IN_A_BATCH", 1)
    texts = ["1.5", None, "0.000001", "9" * 40]
    rows = [{"one": text, "many": text and [{"one": text}]} for text in texts]
    table = arrow_writer.arrow_table({"one": Decimal, "many": [{"one": Decimal}]}, rows)
    numbers = [text and Decimal(text) for text in texts]
    assert table.to_pylist() == [{"one": n, "many": n and [{"one": n}]} for n in numbers]
