"""Finds a table's header in a sheet, and tells its data from titles, totals and stray cells."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date, time
from itertools import islice

from embalse.days import HOURS, HOURS_PER_DAY
from embalse.xm.errors import FileError, RowError
from embalse.xm.notation import Notation, looks_numeric
from embalse.xm.options import Options
from embalse.xm.rows import Cell, Row, Sheet
from embalse.xm.words import fold, heading

HEADER_WITHIN_ROWS = 40

_HOUR = re.compile(r"(?:values)?(?:hour|hora|h|periodo|p)?(\d\d?)")
_CLOCK = re.compile(r"(\d\d?)(?::00(?::00)?|[.,]0+)")
_TOTAL = re.compile(
    r"(sub|gran|grand)?(total(es|s|general|sin|sistema|dia|mes)?|suma?|promedio|average)"
)


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(fold(cell)))


def headings(row: Row) -> list[str]:
    """A row as column names, folded: `Código Agente` is `codigoagente`."""
    return [heading(_label(cell)) for cell in row.cells]


def find_table(
    sheet: Sheet, options: Options, is_header: Callable[[list[str]], object]
) -> "Table | None":
    """The table under the first row whose `headings` pass a test."""
    titles: list[str] = []
    for row in islice(sheet.rows(), HEADER_WITHIN_ROWS):
        if is_header(headings(row)):
            return Table(sheet, options, row, titles)
        titles.append(" ".join(str(cell) for cell in row.cells if cell != ""))
    return None


class Table:
    def __init__(self, sheet: Sheet, options: Options, header: Row, titles: list[str]) -> None:
        self.sheet = sheet
        self.header = header
        self.titles = titles
        self.headings = headings(header)
        self.notation = Notation(sheet, options)
        self.passed_over: list[int] = []
        """The first lines under the header that `rows` took for totals or notes."""
        self._width = max(at for at, name in enumerate(self.headings) if name) + 1

    def column(self, *names: str) -> int | None:
        """Where the first of these headings is. Raises FileError if it is there twice."""
        name = next((name for name in names if name in self.headings), None)
        if name is None:
            return None
        at = self.headings.index(name)
        if self.headings.count(name) > 1:
            raise FileError(f"the column {self.header.text(at)!r} is there twice", self.header.line)
        return at

    def hour_columns(self) -> list[int]:
        """The columns of hours 1 to 24, whether headed 0–23 or 1–24, or none."""
        found = [(int(m[1]), at) for at, n in enumerate(self.headings) if (m := _HOUR.fullmatch(n))]
        hours = sorted(hour for hour, _ in found)
        if hours in (list(HOURS), list(range(HOURS_PER_DAY))):
            return [at for _, at in sorted(found)]
        if len(found) > 2:
            raise FileError(
                f"the header has {len(found)} hour columns, from {hours[0]} to {hours[-1]}: "
                "it must have each of 0 to 23, or each of 1 to 24",
                self.header.line,
            )
        return []

    def first_row(self) -> Row:
        """The row under the header, which may hold units. It has no cells if there is none."""
        return next((row for row in self.sheet.rows() if row.line > self.header.line), Row(0, []))

    def rows(self, keys: Sequence[int], dated: int | None = None) -> Iterator[Row]:
        """The rows of data. `keys` say what a row is about, and `dated` is its date's column."""
        for row in self.sheet.rows():
            if row.line <= self.header.line:
                continue
            if self._is_data(row, keys, dated):
                if row.unterminated and len(row.cells) < self._width:
                    raise FileError(f"the file is truncated in line {row.line}", row.line)
                yield row
            elif len(self.passed_over) < 100:
                self.passed_over.append(row.line)

    def check_width(self, row: Row, needed: int = 0) -> None:
        """Raises RowError if a row of text has lost cells, or a comma has split one in two."""
        if self.sheet.delimiter and len(row.cells) < needed:
            raise RowError(f"the row has {len(row.cells)} cells, and the header has {self._width}")
        if self.sheet.delimiter == "," and looks_numeric(row.cell(self._width)):
            raise RowError(
                "the row has more cells than the header: quote a number that holds a comma"
            )

    def _is_data(self, row: Row, keys: Sequence[int], dated: int | None) -> bool:
        labels = [row.cell(at) for at in keys]
        if (
            any(map(is_total, labels))
            or row.cells[: self._width] == self.header.cells[: self._width]
        ):
            return False
        when = row.cell(dated)
        if isinstance(when, date) or str(when)[:1].isdigit():
            return True
        if not any(label != "" for label in labels) or fold(str(when)).startswith("total"):
            return False
        filled = [cell for cell in row.cells if cell != ""]
        if fold(str(filled[0])).startswith("total") and when == "" and dated is not None:
            return False
        # With no digit at all it is a note or a row of units. So is a lone cell.
        cut_short = row.unterminated and dated is not None and 1 < len(row.cells) <= dated + 1
        return cut_short or (len(filled) > 1 and _holds_data(filled))


def _holds_data(cells: list[Cell]) -> bool:
    return any(looks_numeric(cell) or re.search(r"\d[-/]\d|\d{4}$", str(cell)) for cell in cells)


def _label(cell: Cell) -> str:
    if isinstance(cell, time):
        return str(cell.hour)
    clock = _CLOCK.fullmatch(str(cell))
    return clock[1] if clock else str(cell)
