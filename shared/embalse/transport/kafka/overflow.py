"""How a record that is too large for its topic travels.

Its bytes go in parts to the overflow topic, in the same transaction. Its own topic gets a stand-in
with the same key, whose header says where the parts are.
"""

from collections.abc import Iterator, Mapping
from hashlib import sha256
from typing import Annotated, Any, Self

import msgspec

from embalse.transport.kafka.fetched import Fetched

OVERFLOW_TOPIC = "overflow"
OVERFLOW_HEADER = "embalse-overflow"
PART_BYTES = 512 * 1024
_KEPT_CHARACTERS = 4096

_Offset = Annotated[int, msgspec.Meta(ge=0)]


class Pointer(msgspec.Struct, frozen=True):
    """The parts lie between two offsets, both included, perhaps among those of other records."""

    sha256: str
    first_offset: _Offset
    last_offset: _Offset

    @classmethod
    def of(cls, record: Fetched) -> Self:
        """Raises ValueError for a header that is not one."""
        return msgspec.json.decode(dict(record.headers)[OVERFLOW_HEADER] or b"", type=cls)

    def header(self) -> tuple[str, bytes]:
        return OVERFLOW_HEADER, msgspec.json.encode(self)

    def joined(self, values: Mapping[bytes, bytes]) -> bytes:
        """The whole, from the values between its offsets by key. Raises ValueError."""
        found: list[bytes] = []
        while part := values.get(_key(self.sha256, len(found))):
            found.append(part)
        whole = b"".join(found)
        if digest(whole) != self.sha256:
            raise ValueError("parts are missing")
        return whole


def digest(value: bytes) -> str:
    return sha256(value).hexdigest()


def parts(value: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The key and the value of each."""
    name = digest(value)
    for number, start in enumerate(range(0, len(value), PART_BYTES)):
        yield _key(name, number), value[start : start + PART_BYTES]


def _key(name: str, number: int) -> bytes:
    return f"{name}/{number}".encode()


def stands_in(record: Fetched) -> bool:
    return bool(record.headers) and any(name == OVERFLOW_HEADER for name, _ in record.headers)


def abridged(published: bytes) -> bytes:
    """A result, entry or rejection without its largest fields, which `abridged` names."""
    fields = msgspec.json.decode(published, type=dict[str, msgspec.Raw])
    kept: dict[str, Any] = dict(fields)
    cut, size_bytes = [], len(published)
    for name in sorted(fields, key=lambda name: -len(fields[name])):
        if size_bytes <= PART_BYTES:
            break
        kept[name] = _shortened(name, msgspec.json.decode(fields[name]))
        size_bytes -= len(fields[name]) - len(msgspec.json.encode(kept[name]))
        cut.append(name)
    if "original" in cut or "original_base64" in cut:
        kept["truncated"] = True
    return msgspec.json.encode({"abridged": cut} | kept)


def _shortened(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return value[:_KEPT_CHARACTERS]
    # An entry with no legs would add up without complaint, to the wrong balances.
    return None if name == "legs" else type(value)()
