"""What some bytes are, when they are not what they were sent or saved as."""

import json
import re
from collections.abc import Iterable
from itertools import islice

from embalse.tabular.documents import ZIP_MARK
from embalse.tabular.text import wide_encoding

XLS_MARK = b"\xd0\xcf\x11\xe0"
FEW_LINES = 20
"""So many bad lines, of no format that we know, are still worth telling one by one."""

_MARKS = {
    ZIP_MARK: "a zip archive or a workbook",
    XLS_MARK: "a workbook",
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"\x1f\x8b": "compressed with gzip (unpack it, or use zip)",
    b"7z\xbc\xaf": "a 7z archive (unpack it, or use zip)",
    b"Rar!": "a RAR archive (unpack it, or use zip)",
    b"PAR1": "a Parquet file (save it as CSV)",
    b"version https://git-lfs": "a Git LFS pointer, and not the file that it points to",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_MARKUP = re.compile(rb"<(!doctype|html|\?xml|head|body|table)", re.IGNORECASE)
_OPEN_ARRAY = re.compile(rb"\[\s*(\{.*[^]])?", re.DOTALL)
_GOES_ON = re.compile(rb'["}\]]')
_NO_KIND = "the first has no `kind`"

ARRAY = "a JSON array"
INDENTED = "JSON that spreads each object over several lines"
TABLE = "a table, such as CSV"


def other_than_text(head: bytes) -> str | None:
    """What a file is, if its first bytes show that it is no UTF-8 or Windows text of data."""
    if nature := next((nature for mark, nature in _MARKS.items() if head.startswith(mark)), None):
        return nature
    if encoding := wide_encoding(head):
        return f"{encoding[:6].upper()} text"
    if b'"kind"' not in head and len(_CONTROL.findall(head)) > 2 + len(head) // 50:
        return "binary, and no workbook or zip archive"
    return "a web page or XML, as a failed download leaves" if _MARKUP.match(head) else None


def other_than_json_lines(lines: Iterable[bytes]) -> str | None:
    """What a text is, unless it is JSON Lines. One good line among bad ones makes it that."""
    filled = filter(None, map(bytes.strip, lines))
    head = list(islice(filled, FEW_LINES + 1))
    if not head or _is_object(head[0]):
        return None
    first, second = head[0], b"".join(head[1:2])
    # An array or an object may have a whole object on some line of its own, such as its last.
    if _OPEN_ARRAY.fullmatch(first) and not (_is_object(second) and _is_object(head[-1])):
        return ARRAY
    if any(map(_is_object, head)) or any(map(_is_object, filled)):
        return None
    if re.match(rb"\[\s*[{\]]", first):
        return ARRAY
    if first.startswith(b"{") and _GOES_ON.match(second):
        return INDENTED
    if first[:1] not in b"{[" and any(_is_table(head, mark) for mark in (b",", b";", b"\t", b"|")):
        return TABLE
    return (
        f"text with no fact on any line ({_fault(first) or _NO_KIND})" if head[FEW_LINES:] else None
    )


def _is_object(line: bytes) -> bool:
    return line.startswith(b"{") and b'"kind"' in line and not _fault(line)


def _fault(line: bytes) -> str:
    try:
        found = json.loads(line.decode(errors="replace"), parse_int=str, strict=False)
    except json.JSONDecodeError as error:
        return f"on the first: {error.msg}, at character {error.pos + 1}"
    except RecursionError:
        return "the first is deeply nested"
    return "" if isinstance(found, dict) else "the first is another JSON value"


def _is_table(head: list[bytes], mark: bytes) -> bool:
    return sum(mark in line for line in head) > max(1, len(head) // 2)
