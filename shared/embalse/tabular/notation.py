"""Reads the numbers and dates of one sheet. What a cell leaves open, the others may show."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from typing import TypeVar

from embalse.errors import excerpt
from embalse.tabular.conventions import Conventions
from embalse.tabular.dates import read_moment, read_month, shows_day_first
from embalse.tabular.errors import FileError, Question, RowError
from embalse.tabular.rows import Cell, Sheet

T = TypeVar("T")

ENOUGH_EVIDENCE = 500
MOST_DIGITS = 60
"""Far past any real figure, and within what exact arithmetic can hold."""

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SHAPES = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}(?P<group>[{other} '’])\d{{3}}((?P=group)\d{{3}})*"
        rf"|(?=[{mark}]\d))([{mark}]\d*)?([eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_CURRENCY = re.compile(r"^([+-]?)\s*(?:COP\s*\$?|\$)\s*")


class Notation:
    def __init__(self, sheet: Sheet, conventions: Conventions) -> None:
        self._sheet = sheet
        self._conventions = conventions
        # The same few dates come in row after row.
        self._moment = lru_cache(maxsize=4096)(
            partial(read_moment, day_first=self._day_first, local=conventions.zone)
        )

    def number(self, cell: Cell) -> Decimal | None:
        """None for an empty cell. Raises RowError, or FileError if the whole sheet is ambiguous."""
        if cell == "":
            return None
        number = cell if isinstance(cell, Decimal) and cell.is_finite() else self._parsed(cell)
        if number.adjusted() > MOST_DIGITS:
            raise RowError(f"{excerpt(cell)} is too large to be a figure")
        return number

    def day(self, cell: Cell) -> date:
        moment, _ = self._written(cell)
        if moment.time() != time():
            raise RowError(f"{excerpt(cell)} has a time of day, and a day is wanted")
        return moment.date()

    def hour(self, cell: Cell) -> tuple[date, int]:
        """The local day and hour, 1 to 24, that begins at a timestamp."""
        written, shift = self._written(cell)
        try:
            moment = written + shift
        except OverflowError:
            raise RowError(f"{excerpt(cell)} is outside the calendar") from None
        if moment.minute or moment.second:
            raise RowError(f"{excerpt(cell)} is not on the hour")
        return moment.date(), moment.hour + 1

    def moment(self, cell: Cell) -> datetime:
        """A day or a timestamp, as it is written."""
        return self._written(cell)[0]

    def month(self, cell: Cell) -> str:
        """A spreadsheet turns a month into its first day, so that is taken too."""
        if isinstance(cell, str) and (month := read_month(cell)):
            return month
        day = self.day(cell)
        if day.day != 1:
            raise RowError(f"{excerpt(cell)} is not a month: write it as YYYY-MM")
        return day.isoformat()[:7]

    def _parsed(self, cell: Cell) -> Decimal:
        text = cell if isinstance(cell, str) else str(cell)
        if _PLAIN.fullmatch(text) and not _EITHER.fullmatch(text):
            return Decimal(text)
        text = _bare(text)
        marks = _possible_marks(text)
        if not marks:
            raise RowError(f"{excerpt(cell)} is not a number")
        mark = self._decimal_mark(text) if _EITHER.fullmatch(text) else marks[0]
        return Decimal(re.sub(rf"[^\deE+{mark}-]", "", text).replace(",", "."))

    def _written(self, cell: Cell) -> tuple[datetime, timedelta]:
        return self._moment(cell if isinstance(cell, str) else str(cell))

    def _decimal_mark(self, text: str) -> str:
        shown = self._marks_shown
        mark = next(iter(shown)) if len(shown) == 1 else self._conventions.decimal_mark
        if mark is None and not shown and "." in text:
            mark = self._sheet.decimal_mark
        if mark is None:
            others = "the other numbers disagree" if shown else "no other number tells"
            raise FileError(
                f"{text} is ambiguous: its mark may be for decimals or for thousands, and "
                f"{others}. Say which with --decimal point or --decimal comma",
                question=Question("decimal", ("comma", "point"), text),
            )
        return mark

    def _day_first(self, text: str) -> bool:
        shown = self._orders_shown
        day_first = next(iter(shown)) if len(shown) == 1 else self._conventions.day_first
        if day_first is None:
            others = "the other dates disagree" if shown else "no other date tells"
            raise FileError(
                f"the date {text} is ambiguous: the day or the month may come first, and "
                f"{others}. Say which with --dates day-first or --dates month-first",
                question=Question("dates", ("day-first", "month-first"), text),
            )
        return day_first

    @cached_property
    def _marks_shown(self) -> set[str]:
        return self._evidence(_shown_mark)

    @cached_property
    def _orders_shown(self) -> set[bool]:
        return self._evidence(shows_day_first)

    def _evidence(self, shows: Callable[[str], T | None]) -> set[T]:
        found: list[T] = []
        for row in self._sheet.rows():
            # A title or a footnote may have been written under other settings than the table.
            if sum(cell != "" for cell in row.cells) > 1:
                texts = (cell for cell in row.cells if isinstance(cell, str))
                found += (shown for shown in map(shows, texts) if shown is not None)
            if len(found) > ENOUGH_EVIDENCE:
                break
        return set(found)


def looks_numeric(cell: Cell) -> bool:
    text = str(cell)
    return bool(_PLAIN.fullmatch(text) or _possible_marks(_bare(text)))


def _bare(text: str) -> str:
    """Without a currency sign, and with plain digits, spaces and minus sign."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("'").strip()
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    return _CURRENCY.sub(r"\1", text)


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, shape in _SHAPES.items() if shape.fullmatch(text)]


def _shown_mark(text: str) -> str | None:
    marks = _possible_marks(_bare(text).rstrip("% ")) if "." in text or "," in text else []
    return marks[0] if len(marks) == 1 else None


def decimal_text(number: Decimal) -> str:
    """One spelling for each value, so that equal files give equal bytes."""
    if abs(number.adjusted()) > MOST_DIGITS:
        return str(number)
    text = f"{number:f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text) if number else "0"
