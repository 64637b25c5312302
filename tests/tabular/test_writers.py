import csv
import io
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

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
