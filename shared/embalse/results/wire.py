"""A result's published form: its content, then its stamp.

The stamp comes last so that two revisions can be compared, and one voided, without parsing.
"""

from functools import lru_cache

import msgspec

from embalse.results.base import Result

_NOTES_AND_STAMP = {"missing", "assumptions", "status", "rulebook", "revision"}
_STAMP = b',"status":"'


def content(result: Result) -> bytes:
    """The JSON object up to its stamp, left open."""
    fields = result.__pydantic_serializer__.to_json(result, exclude=_NOTES_AND_STAMP)
    return fields[:-1] + _notes(result.missing, result.assumptions)


@lru_cache(maxsize=4096)
def _notes(missing: tuple[str, ...], assumptions: tuple[str, ...]) -> bytes:
    encode = msgspec.json.encode
    return b',"missing":%b,"assumptions":%b' % (encode(missing), encode(assumptions))


def stamped(content: bytes, status: str, rulebook: str, revision: int) -> bytes:
    stamp = f'{status}","rulebook":"{rulebook}","revision":{revision}}}'
    return content + _STAMP + stamp.encode()


def unstamped(published: bytes) -> tuple[bytes, str, int]:
    """The content, status and revision of a published result."""
    content, _, stamp = published.rpartition(_STAMP)
    status = stamp[: stamp.index(b'"')].decode()
    return content, status, int(stamp[stamp.rindex(b":") + 1 : -1])
