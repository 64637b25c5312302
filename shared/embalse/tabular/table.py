"""Finds a table's header in a sheet, and tells its data from titles, totals and stray cells."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date, time
from itertools import islice

from embalse.tabular.conventions import Conventions
from embalse.tabular.errors import FileError, RowError
from embalse.tabular.notation import Notation, looks_numeric
from embalse.tabular.rows import Cell, Row, Sheet
from embalse.tabular.words import fold, heading

HEADER_WITHIN_ROWS = 40
_HOURS = 24

_HOUR = re.compile(r"(?:values?|valor)?(?:hour|hora|hr|he|h|periodo|per|p)?(\d\d?)(?:h|[kmg]wh?)?")
# A time on the hour, a whole number with decimals, or an hour's span such as `00:00-01:00`.
_CLOCK = re.compile(r"(\d\d?)(?::00(?::00)?|[.,]0+|(?::00)?\s*(?:[-–]|a)\s*\d\d?(?::00|:59)?)")
_DATE_LIKE = re.compile(r"\d+[-/.]\w+[-/.]\d")
_TOTAL = re.compile(
    r"(sub|gran|grand)?(total(es|s|general|sin|sistema|dia|mes)?|suma?|promedio|average)"
)


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(fold(cell)))


def headings(row: Row) -> list[str]:
    """A row as column names, folded: `Código Agente` is `codigoagente`."""
    return [heading(_label(cell)) for cell in row.cells]


def hour_number(label: Cell) -> int | None:
    """The number in a heading or a cell such as `H07`, `Hora 7` or `07:00`."""
    found = _HOUR.fullmatch(heading(_label(label)))
    return int(found[1]) if found else None


def find_table(
    sheet: Sheet, conventions: Conventions, is_header: Callable[[list[str]], object]
) -> "Table | None":
    """The table under the first row whose `headings` pass a test."""
    titles: list[str] = []
    for row in islice(sheet.rows(), HEADER_WITHIN_ROWS):
        if is_header(headings(row)):
            return Table(sheet, conventions, row, titles)
        titles.append(" ".join(str(cell) for cell in row.cells if cell != ""))
    return None


class Table:
    def __init__(
        self, sheet: Sheet, conventions: Conventions, header: Row, titles: list[str]
    ) -> None:
        self.sheet = sheet
        self.header = header
        self.titles = titles
        self.headings = headings(header)
        self.notation = Notation(sheet, conventions)
        self.passed_over: list[int] = []
        """The first lines under the header that `rows` took for totals or notes."""
        self.row_labels: Collection[str] = ()
        """A row whose first key is one of these is data, even with no figure in it."""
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
        # A stray number may stand beside them, but with both 0 and 24 the numbering is in doubt.
        for first in () if {0, _HOURS} <= set(hours) else (0, 1):
            day = list(range(first, first + _HOURS))
            if [hour for hour in hours if hour in day] == day:
                return [at for hour, at in sorted(found) if hour in day]
        if len(found) > 2:
            raise FileError(
                f"the header has {len(found)} hour columns, from {hours[0]} to {hours[-1]}: "
                "it must have each of 0 to 23, or each of 1 to 24",
                self.header.line,
            )
        return []

    def unit_row(self, column: int) -> str:
        """The cell under a column's heading, when that is a unit and not a figure."""
        text = next(self.body(), Row(0, [])).text(column)
        return "" if looks_numeric(text) else text

    def body(self) -> Iterator[Row]:
        """Every row under the header, data or not."""
        return (row for row in self.sheet.rows() if row.line > self.header.line)

    def rows(self, keys: Sequence[int], dated: int | None = None) -> Iterator[Row]:
        """The rows of data. `keys` say what a row is about, and `dated` is its date's column."""
        # Figures with no key are a total if they close the table, and bad data if they do not.
        keyless: Row | None = None
        for row in self.body():
            if not self._is_data(row, keys, dated):
                self._pass_over(row)
                continue
            if row.unterminated and len(row.cells) < self._width:
                raise FileError(f"the file is truncated in line {row.line}", row.line)
            if keyless:
                yield keyless
            keyless = row if all(row.cell(at) == "" for at in keys) else None
            if keyless is None:
                yield row
        if keyless:
            self._pass_over(keyless)

    def check_width(self, row: Row, needed: int = 0) -> None:
        """Raises RowError if a row of text has lost cells, or a comma has split one in two."""
        if self.sheet.delimiter and len(row.cells) < needed:
            raise RowError(f"the row has {len(row.cells)} cells, and the header has {self._width}")
        if self.sheet.delimiter == "," and looks_numeric(row.cell(self._width)):
            raise RowError(
                "the row has more cells than the header: quote a number that holds a comma"
            )

    def _pass_over(self, row: Row) -> None:
        if len(self.passed_over) < 100:
            self.passed_over.append(row.line)

    def _is_data(self, row: Row, keys: Sequence[int], dated: int | None) -> bool:
        if any(is_total(row.cell(at)) for at in keys):
            return False
        when = row.cell(dated)
        if isinstance(when, date) or _DATE_LIKE.match(str(when)):
            return True
        filled = [cell for cell in row.cells if cell != ""]
        if row.cells[: self._width] == self.header.cells[: self._width]:
            return False
        if fold(str(when)).startswith("total") or (when == "" and is_total(filled[0])):
            return False
        if row.cell(keys[0]) in self.row_labels or (row.unterminated and _is_cut(row, self._width)):
            return True
        # A lone cell is a note, and so is a row with no figure, such as a row of units.
        return len(filled) > 1 and _holds_data(filled)


def _is_cut(row: Row, width: int) -> bool:
    """A last line that stops short and, unlike a footnote, has no sentence in it."""
    return 1 < len(row.cells) < width and not any(" " in str(cell) for cell in row.cells)


def _holds_data(cells: list[Cell]) -> bool:
    """Whether any cell has a digit in it, and is not a sentence."""
    texts = (text for text in map(str, cells) if re.search(r"\d", text))
    return any(len(re.findall(r"[^\W\d]{3,}", text)) < 2 for text in texts)


def _label(cell: Cell) -> str:
    if isinstance(cell, time):
        return str(cell.hour)
    clock = _CLOCK.fullmatch(str(cell))
    return clock[1] if clock else str(cell)
