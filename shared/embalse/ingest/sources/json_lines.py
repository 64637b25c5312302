"""JSON Lines. A backfill is millions of them, so lines are passed on without being parsed."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from embalse.facts.catalog import fact_kinds
from embalse.facts.record import Record, Source
from embalse.tabular.documents import JSON_LINES_SUFFIXES, Document
from embalse.tabular.errors import FileError
from embalse.tabular.formats import ARRAY, INDENTED, TABLE, other_than_json_lines
from embalse.tabular.text import decode_line, line_blocks

_KIND = re.compile(rb'"kind"\s*:\s*"(\w+)"')
_REPLY = re.compile(rb'"(Items|Metric|records|parameters|success|message)"\s*:')


def is_json_lines(document: Document, head: bytes) -> bool:
    """Raises FileError if it is named so, and is neither that nor other JSON."""
    first, *_ = head.strip().splitlines() or [b""]
    if document.place.suffix.lower() not in JSON_LINES_SUFFIXES:
        return first.startswith(b"{") and first.rstrip()[-1:] == b"}" and bool(_KIND.search(first))
    if _REPLY.search(first) and not _KIND.search(head):
        return False
    with document.open() as stream:
        lines = chain.from_iterable(map(bytes.splitlines, line_blocks(stream)))
        nature = other_than_json_lines(lines)
    if nature in (None, ARRAY, INDENTED):
        return nature is None
    advice = "end its name in .csv" if nature == TABLE else "put one fact on each line"
    raise FileError(f"it is named as JSON Lines, and is {nature}: {advice}")


def first_kind(head: bytes) -> str | None:
    found = _KIND.search(head)
    return found[1].decode() if found else None


def holds_results(document: Document, head: bytes) -> bool:
    """Whether it is a file of an export, or of the results expected of one."""
    kind = first_kind(head)
    is_lines = document.place.suffix.lower() in JSON_LINES_SUFFIXES or head.startswith(b"{")
    if kind in fact_kinds() or not is_lines or (kind is None and _REPLY.search(head)):
        return False
    from embalse.results.catalog import result_kinds

    is_named_so = document.place.stem in (*result_kinds(), "journal", "rejected")
    return is_named_so or (kind in result_kinds() and b'"status"' in head)


def read_json_lines(document: Document, encoding: str | None) -> Iterator[Record]:
    name, number = document.name, 0
    try:
        with document.open() as stream:
            for block in line_blocks(stream):
                lines = block.splitlines()
                if not block.isascii():
                    lines = [line if line.isascii() else _as_utf8(line, encoding) for line in lines]
                for number, line in enumerate(lines, start=number + 1):  # noqa: B020
                    if line and not line.isspace():
                        yield Record(line, Source(name, number))
    except FileError as error:
        yield Record(b"", Source(name, number + 1), str(error))


def of_kinds(records: Iterable[Record], kinds: Iterable[str]) -> Iterator[Record]:
    """The records that seem to be of some kinds, found without parsing the others."""
    wanted = re.compile(rb'"kind"\s*:\s*"(%b)"' % "|".join(kinds).encode()).search
    return (record for record in records if wanted(record.value))


def _as_utf8(line: bytes, encoding: str | None) -> bytes:
    """A line that cannot be mended stays as it is, so that its rejection keeps its bytes."""
    try:
        text = decode_line(line, encoding)
    except FileError:
        return line
    return text.encode() if text.strip()[-1:] in ("}", "") else line
