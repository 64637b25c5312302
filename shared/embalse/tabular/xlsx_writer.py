"""Formatted Excel workbooks, in which text stays text and no amount loses a digit."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any

from embalse.errors import EmbalseError
from embalse.tabular.csv_writer import cell_text

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_EXCEL_DIGITS = 15
_WIDEST_COLUMN = 100
_LONGEST_TEXT = 32_767
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F4E5F"}
# A fixed date, so that the same figures always give the same bytes.
_CREATED = datetime.fromisoformat("2000-01-01")


@dataclass(frozen=True)
class Worksheet:
    """One table. A Decimal or int cell is a number, a date is a date, and the rest is text."""

    name: str
    """Ours, never a user's: Excel forbids many characters here."""
    header: Sequence[str]
    rows: Iterable[Sequence[object]]
    title: Sequence[str] = ()
    """Lines above the table. The first is set large."""
    totals: Sequence[Sequence[object]] = ()
    """Rows below the table, in bold."""
    sortable: bool = True
    """False where formulas point at its rows: sorting would silently change what they read."""


@dataclass(frozen=True)
class Formula:
    """A cell that the spreadsheet computes. As plain text, it is its value."""

    text: str
    """Ours, never a user's. `{row}` is its own row, and `{first}` and `{last}` the table's ends."""
    value: Decimal | str
    """What it comes to, which is shown until the workbook is recalculated."""
    like: Decimal | None = None
    """A number with the decimals to show, if not the value's."""

    @classmethod
    def constant(cls, number: Decimal) -> "Decimal | Formula":
        """A number that formulas can use, even if it has more digits than Excel keeps."""
        return number if _fits(number) else cls(f"{number:f}", number)

    def __str__(self) -> str:
        return cell_text(self.value)


def reference(sheet: str, cells: str) -> str:
    """Some cells of a sheet, for a formula."""
    from xlsxwriter.utility import quote_sheetname

    return f"{quote_sheetname(sheet)}!{cells}"


def workbook(sheets: Iterable[Worksheet]) -> bytes:
    """The content of an .xlsx file."""
    # Every command that prints a table imports this module, and few write a workbook.
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        style = cache(lambda **properties: book.add_format(properties))
        for sheet in sheets:
            _Page(book.add_worksheet(sheet.name), style).fill(sheet)
    return content.getvalue()


class _Page:
    def __init__(self, page: Any, style: Any) -> None:
        self._page = page
        self._style = style
        self._widths: dict[int, int] = {}
        self._ends: dict[str, int] = {}

    def fill(self, sheet: Worksheet) -> None:
        page = self._page
        for row, line in enumerate(sheet.title):
            self._text(row, 0, line, self._style(bold=not row, font_size=11 if row else 14))
        top = last = len(sheet.title) + 1 if sheet.title else 0
        self._row(top, sheet.header, _HEADER)
        for last, cells in enumerate(sheet.rows, start=top + 1):
            self._row(last, cells, {})
        self._ends = {"first": top + 2, "last": last + 1}
        for row, cells in enumerate(sheet.totals, start=last + 2):
            self._row(row, cells, {"bold": True})
        for column, width in self._widths.items():
            page.set_column(column, column, min(width + 4, _WIDEST_COLUMN))
        if sheet.sortable:
            page.autofilter(top, 0, last, len(sheet.header) - 1)
        page.freeze_panes(top + 1, 0)
        page.repeat_rows(top)
        page.set_landscape()
        page.fit_to_pages(1, 0)

    def _row(self, row: int, cells: Sequence[object], look: dict[str, Any]) -> None:
        if row >= self._page.xls_rowmax:
            raise EmbalseError(f"a sheet holds at most {self._page.xls_rowmax:,} rows")
        for column, value in enumerate(cells):
            if value is not None:
                shown = self._cell(row, column, value, look | {"valign": "top"})
                width = max(map(len, shown.splitlines()), default=0)
                self._widths[column] = max(width, self._widths.get(column, 0))

    def _cell(self, row: int, column: int, value: object, look: dict[str, Any]) -> str:
        """Returns about what Excel will show."""
        text = cell_text(value)
        if isinstance(value, date):
            self._page.write_datetime(
                row, column, value, self._style(num_format="yyyy-mm-dd", align="left", **look)
            )
        elif type(value) is int and len(text) <= _EXCEL_DIGITS:
            self._page.write_number(row, column, value, self._style(num_format="0", **look))
        elif isinstance(value, Decimal) and _fits(value):
            self._page.write_number(row, column, value, self._number_style(value, look))
            return f"{value:,f}"
        elif isinstance(value, Formula):
            shape = value.value if value.like is None else value.like
            style = self._number_style(Decimal(shape), look | {"align": "right"})
            formula = "=" + value.text.format(row=row + 1, **self._ends)
            self._page.write_formula(row, column, formula, style, value.value)
            return f"{value.value:,f}" if isinstance(value.value, Decimal) else text
        else:
            align = "right" if isinstance(value, Decimal) else "left"
            style = self._style(num_format="@", align=align, text_wrap="\n" in text, **look)
            self._text(row, column, text, style)
        return text

    def _number_style(self, number: Decimal, look: dict[str, Any]) -> Any:
        pattern = f"#,##0.{'0' * len(cell_text(number).partition('.')[2])}".rstrip(".")
        return self._style(num_format=f"{pattern};[Red]-{pattern}", **look)

    def _text(self, row: int, column: int, text: str, style: Any) -> None:
        if len(text) > _LONGEST_TEXT:
            # XlsxWriter would cut it without a word.
            ending = f"… (cut: a cell cannot hold its {len(text):,} characters)"
            text = text[: _LONGEST_TEXT - len(ending)] + ending
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and write it unescaped.
            self._page.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            self._page.write_string(row, column, text, style)


def _fits(number: Decimal) -> bool:
    """Zeros at the end of the decimals are the format's, and take none of Excel's digits."""
    digits = f"{number.copy_abs():f}"
    digits = digits.rstrip("0") if "." in digits else digits
    return len(digits.replace(".", "").lstrip("0")) <= _EXCEL_DIGITS
