"""Streams the rows of an xlsx workbook.

python-calamine would hold a whole sheet in memory, as a grid that one far stray cell makes
enormous, and it refuses the zip headers of some Sinergox downloads.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache, partial
from xml.etree.ElementTree import Element, ParseError, iterparse, parse
from zipfile import ZipFile

from embalse.tabular.documents import ZIP_MARK, Document
from embalse.tabular.errors import FileError, check_size
from embalse.tabular.rows import Cell, Row, Sheet, from_float, tidy

EPOCH = datetime.fromisoformat("1899-12-30")
MAX_HELD_BYTES = 256 << 20
"""The limit on a workbook's shared text and styles, which have to stay in memory."""

_WORKBOOK = "xl/workbook.xml"
_DATE_FORMATS = {*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)}
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')


@dataclass(frozen=True)
class _Shared:
    strings: list[str]
    date_styles: frozenset[str]
    epoch: datetime


def xlsx_sheets(document: Document) -> list[Sheet]:
    """Its sheets, or none if it is another kind of workbook."""
    if document.head(4) != ZIP_MARK:
        return []
    with _archive(document) as archive:
        if _WORKBOOK not in archive.namelist():
            return []
        check_size(sum(part.file_size for part in archive.infolist()), "unpacked, the workbook")
        workbook, links = _tree(archive, _WORKBOOK), _tree(archive, "xl/_rels/workbook.xml.rels")
        parts = {link.attrib["Id"]: _part(link.attrib["Target"]) for link in links}
        by_type = {link.attrib["Type"].rpartition("/")[2]: link.attrib["Id"] for link in links}
        strings, styles = (parts.get(by_type.get(t, "")) for t in ("sharedStrings", "styles"))
        from_1904 = any(e.get("date1904") in ("1", "true") for e in workbook)
        shared = _Shared(
            [_text(item) for item in _elements(archive, _held(archive, strings), "si")]
            if strings
            else [],
            _date_styles(_tree(archive, styles)) if styles else frozenset(),
            EPOCH + timedelta(days=1462 * from_1904),
        )
        return [
            Sheet(document, partial(_rows, document, parts[link], shared), sheet.attrib["name"])
            for sheet in workbook.iterfind("{*}sheets/{*}sheet")
            for name, link in sheet.items()
            if name.endswith("}id")
        ]


@contextmanager
def _archive(document: Document) -> Iterator[ZipFile]:
    try:
        with document.open() as stream, ZipFile(stream) as archive:
            yield archive
    except (ParseError, LookupError, ValueError, OverflowError) as error:
        raise FileError(f"the workbook is truncated or damaged ({error})") from None


def _part(target: str) -> str:
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _held(archive: ZipFile, part: str) -> str:
    if archive.getinfo(part).file_size > MAX_HELD_BYTES:
        raise FileError(f"the workbook's {part} is past the limit of 256 MiB: save it as CSV")
    return part


def _tree(archive: ZipFile, part: str) -> Element:
    with archive.open(_held(archive, part)) as stream:
        return parse(stream).getroot()


def _elements(archive: ZipFile, part: str, name: str) -> Iterator[Element]:
    """Each element of one name, which is dropped once it has been used."""
    with archive.open(part) as stream:
        events = iterparse(stream, events=("start", "end"))
        _, parent = next(events)
        namespace = parent.tag[: parent.tag.find("}") + 1]
        wanted, holder = namespace + name, namespace + "sheetData"
        for event, element in events:
            if element.tag == wanted and event == "end":
                yield element
                parent.clear()
            elif element.tag == holder:
                parent = element


def _text(item: Element) -> str:
    runs = (*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t"))
    return tidy("".join(run.text or "" for run in runs).replace("_x000D_", ""))


def _date_styles(styles: Element) -> frozenset[str]:
    is_date = dict.fromkeys(_DATE_FORMATS, True)
    for own in styles.iterfind("{*}numFmts/{*}numFmt"):
        code = _LITERALS.sub("", own.get("formatCode", "")).lower()
        is_date[int(own.attrib["numFmtId"])] = bool(set(code) & set("dmyh"))
    formats = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return frozenset(str(at) for at, xf in formats if is_date.get(int(xf.get("numFmtId", 0))))


def _rows(document: Document, part: str, shared: _Shared) -> Iterator[Row]:
    line = 0
    with _archive(document) as archive:
        for row in _elements(archive, part, "row"):
            line = int(row.get("r", line + 1))
            value_tag = row.tag.removesuffix("row") + "v"
            cells: list[Cell] = []
            column = -1
            for cell in row:
                letters = cell.get("r", "").rstrip("0123456789")
                column = _column(letters) if letters else column + 1
                if (value := _value(cell, cell.findtext(value_tag), shared)) != "":
                    cells += [""] * (column - len(cells))
                    cells.append(value)
            if cells:
                yield Row(line, cells)


@lru_cache(maxsize=1000)
def _column(letters: str) -> int:
    if len(letters) > 3:
        raise ValueError(f"there is no column {letters[:10]}")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _value(cell: Element, text: str | None, shared: _Shared) -> Cell:
    nature = cell.get("t", "n")
    if nature == "inlineStr":
        return "".join(map(_text, cell.iterfind("{*}is")))
    if not text:
        # A formula that was never calculated is not an empty cell.
        formula = cell.findtext("{*}f") if len(cell) and nature != "str" else None
        return "" if formula is None else f"={formula}"
    if nature == "s":
        return shared.strings[int(text)]
    if nature == "b":
        return text == "1"
    if nature != "n":
        return tidy(text)
    number = float(text)
    if cell.get("s") in shared.date_styles and 0 <= number < 10**6:
        moment = shared.epoch + timedelta(seconds=round(number * 86_400))
        return moment if number >= 1 else moment.time()
    return from_float(number)
