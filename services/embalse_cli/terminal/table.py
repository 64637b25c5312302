"""Prints remarks, and rows as aligned columns. Nothing is cut short, since every digit counts."""

import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal

from rich.cells import cell_len

from embalse.tabular.csv_writer import cell_text
from embalse.wording.language import numerals, translate


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """An English table, in the reader's language."""
    from embalse.audit.translation import translated_rows

    print_columns([translate(name) for name in header], translated_rows(header, rows), indent)


def print_columns(
    header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = ""
) -> None:
    """Columns of numbers are aligned to the right, with thousands marks."""
    body = list(rows)
    texts = [header, *([_text(cell) for cell in row] for row in body)]
    columns = range(len(header))
    widths = [max(cell_len(row[at]) for row in texts) for at in columns]
    numeric = [any(_is_number(row[at]) for row in body) for at in columns]
    for row in texts:
        pads = [" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)]
        cells = (pads[at] + row[at] if numeric[at] else row[at] + pads[at] for at in columns)
        print((indent + "  ".join(cells)).rstrip())


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _is_number(cell: object) -> bool:
    return type(cell) in (int, Decimal)


def _text(cell: object) -> str:
    if isinstance(cell, Decimal):
        return numerals(f"{cell:,f}")
    if type(cell) is int:
        return numerals(f"{cell:,}")
    return "-" if cell is None else printable(cell_text(cell))


def tell(text: str) -> None:
    """On standard error, so that standard output holds only what was asked for."""
    print(printable(translate(text)), file=sys.stderr)


def print_lines(lines: Iterable[object], indent: str = "") -> None:
    for line in lines:
        print(indent + printable(translate(str(line))))
