"""One of the operator's figures: how it is read from a table's cell, and set beside ours."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal

import msgspec

from embalse.audit.errors import FieldError
from embalse.audit.explain.selection import Published
from embalse.engine.system import System
from embalse.errors import excerpt
from embalse.keys import Part
from embalse.quantities import exact, rounded
from embalse.tabular.errors import FileError, RowError
from embalse.tabular.rows import Cell, Row
from embalse.tabular.table import Table

Value = Decimal | str | None

_MOST_DIGITS = 40


@dataclass(frozen=True)
class Figure:
    source: str | None
    kind: str
    """A kind of result, or the name of one of the ASIC's files."""
    key: dict[str, str]
    field: str
    theirs: Value
    ours: Value
    results: Sequence[Published]
    """Those that ours comes from."""
    is_money: bool = False
    basis: str = ""
    """How ours was taken from them, when it is not simply the field."""

    @exact
    def gap(self) -> Decimal | None:
        """Theirs less ours, at our decimals: the operator's files carry up to 38 digits."""
        if not isinstance(self.theirs, Decimal) or not isinstance(self.ours, Decimal):
            return None
        places = -int(self.ours.as_tuple().exponent)
        # A count has no decimals, so 1.4 days is not 1.
        return (rounded(self.theirs, places) if 0 < places <= 18 else self.theirs) - self.ours

    def agrees(self, tolerance: Decimal) -> bool:
        if (gap := self.gap()) is not None:
            return gap.copy_abs() <= (tolerance if self.is_money else 0)
        return self.ours is not None and str(self.theirs).casefold() == str(self.ours).casefold()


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


def current(system: System, kind: str, *key: Part) -> list[Published]:
    """Our result on a key, or none."""
    published = system.books.result(kind, *key)
    result = msgspec.json.decode(published) if published else None
    return [result] if result and result["status"] != "void" else []
