"""Reads the cells of a table that the operator sent."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

from embalse.audit.errors import FieldError
from embalse.errors import excerpt
from embalse.tabular.errors import FileError, RowError
from embalse.tabular.rows import Cell, Row
from embalse.tabular.table import Table

_MOST_DIGITS = 40


@contextmanager
def at_line(table: Table, row: Row) -> Iterator[None]:
    """A row that cannot be read refuses the file: a comparison with a hole would mislead."""
    try:
        table.check_width(row)
        yield
    except (RowError, FieldError) as error:
        raise FileError(str(error), row.line) from None


def number_in(table: Table, cell: Cell) -> Decimal | None:
    return bounded(table.notation.number(cell))


def bounded(number: Decimal | None) -> Decimal | None:
    if number is not None and not -_MOST_DIGITS < number.adjusted() < _MOST_DIGITS:
        raise RowError(f"{excerpt(number)} is too large or too small to be a figure")
    return number
