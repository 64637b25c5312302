"""The sheets of a CSV file or a workbook."""

import csv
import re
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from itertools import islice
from typing import Any

from embalse.tabular.documents import ZIP_MARK, Document
from embalse.tabular.errors import FileError, NotDataError
from embalse.tabular.formats import XLS_MARK, other_than_text
from embalse.tabular.rows import Cell, Row, Sheet, from_float, tidy
from embalse.tabular.text import narrow_blocks, text_lines
from embalse.tabular.xlsx_reader import xlsx_sheets

_DELIMITERS = "\t;,|"
_QUOTED = re.compile(r'"[^"]*"|\[[^\[\]]*\]')
_COMMA_IN_NUMBER = re.compile(r"(?<=\d),(?=\d)")
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


def read_sheets(document: Document, encoding: str | None = None) -> list[Sheet]:
    """A workbook's sheets, or a text file as one sheet. Raises FileError."""
    if is_workbook(document):
        return xlsx_sheets(document) or _other_workbook(document)
    text_head(document)
    delimiter = _delimiter(document, encoding)
    rows = partial(_text_rows, document, delimiter, encoding)
    # Where the decimal mark is a comma, spreadsheets separate with something else.
    return [Sheet(document, rows, "", delimiter, "." if delimiter == "," else None)]


def is_workbook(document: Document) -> bool:
    return document.head(4) in (ZIP_MARK, XLS_MARK)


def text_head(document: Document) -> bytes:
    """How a text file begins. Raises NotDataError if it is no text, or is a web page."""
    with document.open() as stream:
        head = next((text for block in narrow_blocks(stream) if (text := block.lstrip())), b"")
    if nature := other_than_text(head):
        raise NotDataError(f"not a data file: it is {nature}")
    return head


def _delimiter(document: Document, encoding: str | None) -> str:
    with document.open() as stream:
        lines = list(islice(filter(str.strip, text_lines(stream, encoding)), 60))
    if not lines:
        raise NotDataError("the file is empty")
    if declared := _DECLARED.fullmatch(lines[0]):
        return declared[1]
    bare = [_QUOTED.sub("", line) for line in lines]
    bare = [_COMMA_IN_NUMBER.sub("", line) if {"\t", ";"} & set(line) else line for line in bare]
    # Capped, so that many rows with a few marks outweigh one title full of another.
    return max(_DELIMITERS, key=lambda mark: sum(min(line.count(mark), 3) for line in bare))


def _text_rows(document: Document, delimiter: str, encoding: str | None) -> Iterator[Row]:
    last = ""

    def remembering(lines: Iterator[str]) -> Iterator[str]:
        nonlocal last
        for last in lines:  # noqa: UP028
            yield last

    with document.open() as stream:
        lines = remembering(text_lines(stream, encoding))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for fields in reader:
                if reader.line_num > line and _swallowed_rows(fields, delimiter):
                    raise csv.Error("a quote is never closed")
                is_simple = reader.line_num == line and last.isascii() and "\0" not in last
                cells: list[Cell] = list(map(str.strip if is_simple else tidy, fields))
                if any(cells) and not (line == 1 and _DECLARED.fullmatch(last)):
                    yield Row(line, cells, not last.endswith(("\n", "\r")))
                line = reader.line_num + 1
        except csv.Error as error:
            raise FileError(f"line {line} cannot be read as CSV: {error}", line) from None


def _swallowed_rows(fields: list[str], delimiter: str) -> bool:
    later_lines = (line for field in fields for line in field.splitlines()[1:])
    return any(line.count(delimiter) >= max(1, len(fields) - 1) for line in later_lines)


def _other_workbook(document: Document) -> list[Sheet]:
    """xls, xlsb and ods. The library holds a whole sheet at once, and xls has 65,536 rows."""
    from python_calamine import CalamineError, CalamineWorkbook

    def rows(name: str) -> Iterator[Row]:
        try:
            sheet = workbook.get_sheet_by_name(name)
        except CalamineError as error:
            raise FileError(f"the workbook is truncated or damaged ({error})") from None
        for line, values in enumerate(sheet.iter_rows() if sheet.start else (), start=1):
            cells = [_cell(value) for value in values]
            if any(cell != "" for cell in cells):
                yield Row(line, cells)

    with document.open() as stream:
        try:
            workbook = CalamineWorkbook.from_filelike(stream)
        except CalamineError as error:
            raise NotDataError(
                f"not a workbook that can be read: it is truncated, damaged, has a password, "
                f"or is another kind of document ({error})"
            ) from None
    return [Sheet(document, partial(rows, name), name) for name in workbook.sheet_names]


def _cell(value: Any) -> Cell:
    if type(value) in (float, int):
        return from_float(float(value))
    cell: Cell = tidy(str(value)) if isinstance(value, str | timedelta) else value
    return cell
