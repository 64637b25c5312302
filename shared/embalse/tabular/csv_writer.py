"""CSV that a spreadsheet opens without running a user's text as a formula."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

_FORMULA_STARTS = ("=", "+", "-", "@")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """The header and each row as a line of RFC 4180, one at a time so that they can be streamed."""
    yield _line(header)
    yield from map(_line, rows)


def cell_text(value: object) -> str:
    """A value as plain text: None is empty, and a list or a mapping is JSON."""
    if value is None:
        return ""
    if isinstance(value, bool | list | tuple | dict):
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=str)
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def unguarded(text: str) -> str:
    """A cell that `csv_lines` wrote, as it was before."""
    return text[1:] if text.startswith("'") and _looks_like_formula(text[1:]) else text


def _line(cells: Sequence[object]) -> str:
    line = io.StringIO()
    texts = map(cell_text, cells)
    csv.writer(line).writerow(f"'{text}" if _looks_like_formula(text) else text for text in texts)
    return line.getvalue()


def _looks_like_formula(text: str) -> bool:
    return text.lstrip().startswith(_FORMULA_STARTS) and not _NEGATIVE_NUMBER.fullmatch(text)
