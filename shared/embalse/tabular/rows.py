"""Rows of cells: the one shape that every table takes, whatever file it came from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from typing import NamedTuple

from embalse.tabular.documents import Document

Cell = str | Decimal | date | time | bool
"""Text comes trimmed, and an empty cell is "". Only workbooks and JSON give the other types."""

NULL = "null"
"""A value that JSON left out, which a reader may have to tell from an empty cell."""


class Row(NamedTuple):
    line: int
    """Its line in a text file, its row in a sheet, or its place in a JSON array."""
    cells: list[Cell]
    unterminated: bool = False
    """It ends a text file with no line end, as the last row of a truncated file does."""

    def cell(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def text(self, column: int | None) -> str:
        cell = self.cell(column)
        return cell if isinstance(cell, str) else str(cell)

    def original(self) -> bytes:
        return ";".join(map(str, self.cells)).encode(errors="replace")


@dataclass(frozen=True)
class Sheet:
    document: Document
    rows: Callable[[], Iterator[Row]]
    """Streams the rows that are not blank, from the top each time that it is called."""
    name: str = ""
    delimiter: str | None = None
    """Set for a text file."""
    decimal_mark: str | None = None
    """What its format takes `1.234` to use, when nothing else tells."""
    label: str | None = None
    """What the file says that it holds, where its format has a place for that."""

    @property
    def source(self) -> str:
        return f"{self.document.name}[{self.name}]" if self.name else self.document.name


def tidy(text: str) -> str:
    """Without padding, and without the no-break spaces of text copied from a web page."""
    return text.replace("\xa0", " ").strip(" \t\r\n\u200b\0")


def from_float(value: float) -> Decimal:
    """A workbook's number as its author saw it: the shortest decimal that gives that float."""
    return Decimal(int(value)) if value.is_integer() else Decimal(repr(value))
