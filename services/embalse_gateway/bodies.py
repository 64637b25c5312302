"""Cuts a request's body into the bytes of each fact, leaving their numbers as they were written."""

import io
import json
import re
from codecs import BOM_UTF8
from collections.abc import Iterator

from embalse.errors import excerpt
from embalse.tabular.formats import ARRAY, INDENTED, other_than_json_lines, other_than_text
from embalse.tabular.text import BLOCK_BYTES
from embalse_gateway.errors import ApiError

JSON = "application/json"
JSON_LINES = "application/x-ndjson"
OPERATORS_ONLY = "kind: only an operator may accept a value"

_SPACE = re.compile(r"[ \t\r\n]*")
# No single JSON value has one object straight after another, so this can only be JSON Lines.
_LINES_OF_OBJECTS = re.compile(rb"\s*+\{[^\n]*\}[ \t\r]*+\n\s*+\{")
_skip_value = json.JSONDecoder(parse_float=str, parse_int=str, strict=False).raw_decode


def media_type(content_type: str) -> str:
    named = content_type.partition(";")[0].strip().lower()
    if named in (JSON_LINES, "application/jsonl"):
        return JSON_LINES
    if named in (JSON, ""):
        return JSON
    raise ApiError(415, f"send {JSON} or {JSON_LINES}, not {excerpt(named)}", "Content-Type")


def split_facts(body: bytes, media: str) -> Iterator[tuple[int, bytes]]:
    """Each fact with its line, or its place in the array, from 1."""
    body = body.removeprefix(BOM_UTF8)
    if not body.strip():
        raise ApiError(400, "the body is empty: send a fact, an array or JSON Lines", "body")
    if media == JSON_LINES:
        _check_is_json_lines(body)
    if media == JSON_LINES or _LINES_OF_OBJECTS.match(body):
        lines = enumerate(io.BytesIO(body), start=1)
        return ((number, line.rstrip(b"\r\n")) for number, line in lines if line.strip())
    if not body.lstrip().startswith(b"["):
        return iter([(1, body.strip())])
    text = body.strip().decode(errors="surrogateescape")
    try:
        # A broken array is found before any of it is sent, so that the caller can send it again.
        for _ in _elements(text):
            pass
    except (json.JSONDecodeError, RecursionError) as error:
        reason = error if isinstance(error, json.JSONDecodeError) else "it is deeply nested"
        raise ApiError(400, f"not a JSON array, so nothing was taken: {reason}", "body") from None
    return enumerate((item.encode(errors="surrogateescape") for item in _elements(text)), start=1)


def _check_is_json_lines(body: bytes) -> None:
    """Otherwise each line would be kept as a rejection, and none of them would say why."""
    nature = other_than_text(body[:BLOCK_BYTES].lstrip()) or other_than_json_lines(io.BytesIO(body))
    if nature is None:
        return
    if nature == ARRAY:
        advice = f"send it as {JSON}"
    elif nature == INDENTED:
        advice = f"send one fact, or an array of them, as {JSON}"
    else:
        advice = "send UTF-8 with one fact on each line, as `embalse convert` prints it"
    message = f"the body is not JSON Lines, so nothing was taken. It is {nature}: {advice}"
    raise ApiError(400, message, "body")


def _elements(text: str) -> Iterator[str]:
    def past_space(start: int) -> int:
        spaces = _SPACE.match(text, start)
        return spaces.end() if spaces else start

    at = past_space(1)
    if at + 1 == len(text) and text[at] == "]":
        return
    while True:
        end = _skip_value(text, at)[1]
        yield text[at:end]
        at = past_space(end)
        if at + 1 == len(text) and text[at] == "]":
            return
        if text[at : at + 1] != ",":
            raise json.JSONDecodeError("Expecting ',' or a final ']'", text, at)
        at = past_space(at + 1)
