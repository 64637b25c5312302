"""What Embalse writes in a Kafka record, and what it reads from one."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from zlib import crc32

import msgspec

from embalse.engine.routes import INTAKE
from embalse.facts.catalog import fact_kinds
from embalse.facts.parse import MAX_FACT_BYTES
from embalse.facts.record import Record, Source
from embalse.results.journal import Entry
from embalse.store.keyspace import StoreError
from embalse.transport.kafka.fetched import Fetched
from embalse.transport.kafka.layout import Layout, Place

Headers = list[tuple[str, bytes]]

SOURCE_HEADER = "embalse-source"
"""On a fact: the file and line that it was read from, as a JSON array."""
REFUSAL_HEADER = "embalse-refusal"
"""On a fact: why the file's reader already knows that it is none."""
MORE_HEADER = ("embalse-more", b"")
"""On an inbox record: its sender has more to say at once, so recomputing now would be wasted."""
NOTHING_MORE = msgspec.msgpack.encode([])
"""An empty pack, for an inbox that was promised more than its sender turned out to have."""


class Outgoing(NamedTuple):
    topic: str
    """Without the prefix."""
    partition: int
    key: bytes | None
    value: bytes
    headers: Headers


class _Address(msgspec.Struct, gc=False):
    kind: str
    plant: str = ""


# Schema Registry's frame is a zero byte and a four-byte id. Text in UTF-16 also begins with zero.
_FRAME_BYTES = 5
_FRAMED = re.compile(rb"\x00[^{]...", re.DOTALL).match
_JSON = re.compile(rb"(\xef\xbb\xbf)?\s*[{\[]").match
_AVRO_MAGIC = (b"Obj\x01", b"\xc3\x01")
_NOT_PLAIN = (b"\x00", *_AVRO_MAGIC)
_BRACE = ord("{")
_ONLY_JSON = "Avro and Protobuf are not read: send JSON, plain or from a JSON Schema serializer"

_decode_address = msgspec.json.Decoder(_Address).decode
_decode_source = msgspec.json.Decoder(Source).decode
_decode_pack = msgspec.msgpack.Decoder(list).decode


def outgoing_fact(record: Record, layout: Layout) -> Outgoing:
    """Facts with one key share a partition, so that of two in conflict the first still stays."""
    # One byte past the limit is enough for intake to refuse it, and Kafka takes that much.
    value = record.value[: MAX_FACT_BYTES + 1]
    try:
        address = _decode_address(value)
        topic, key = fact_kinds()[address.kind].TOPIC, (address.plant[:64] or address.kind).encode()
    except (ValueError, KeyError, RecursionError):
        topic, key = "market", b""
    headers = [(SOURCE_HEADER, msgspec.json.encode(record.source))]
    if record.refusal is not None:
        headers.append((REFUSAL_HEADER, record.refusal.encode(errors="replace")))
    return Outgoing(topic, crc32(key) % layout.count(topic), key or None, value, headers)


def items(place: Place, records: Sequence[Fetched]) -> Sequence[Any]:
    """A fetched batch, as its processor absorbs it."""
    return _Facts(records) if place.processor.name == INTAKE else list(_unpacked(records))


class _Facts(Sequence[Record]):
    """Each is made as it is read, since a whole batch of them would not fit the CPU's cache."""

    def __init__(self, records: Sequence[Fetched]) -> None:
        self._records = records

    def __len__(self) -> int:
        return len(self._records)

    def __getitem__(self, at: int | slice) -> Any:
        return list(self)[at]

    def __iter__(self) -> Iterator[Record]:
        for record in self._records:
            if (value := record.value) and value[0] == _BRACE and not record.headers:
                yield Record(value, Source(record.topic, record.offset, record.partition))
            else:
                yield _unusual(record)


def _unframed(value: bytes | None, source: Source) -> Record:
    """The schema's id is not looked up, since every fact is checked against its own model."""
    if not value or not value.startswith(_NOT_PLAIN) or len(value) > MAX_FACT_BYTES:
        return Record(value or b"", source)
    if value.startswith(_AVRO_MAGIC):
        return Record(value, source, f"the record is Avro. {_ONLY_JSON}")
    if not _FRAMED(value):
        return Record(value, source)
    if _JSON(value, _FRAME_BYTES):
        return Record(value[_FRAME_BYTES:], source)
    schema = int.from_bytes(value[1:_FRAME_BYTES])
    reason = f"the record has Schema Registry's framing (schema {schema}) and is not JSON"
    return Record(value, source, f"{reason}. {_ONLY_JSON}")


def _unusual(record: Fetched) -> Record:
    """Any producer may set any header, so none of them can be trusted to be well formed."""
    headers = dict(record.headers)
    if not headers:
        return _unframed(record.value, Source(record.topic, record.offset, record.partition))
    try:
        source = _decode_source(headers.get(SOURCE_HEADER) or b"")
        if not 0 <= source.position < 1 << 63 or source.partition is not None:
            raise ValueError(source)
    except (ValueError, RecursionError):
        source = Source(record.topic, record.offset, record.partition)
        if headers.get(REFUSAL_HEADER) is None:
            return _unframed(record.value, source)
    refusal = headers.get(REFUSAL_HEADER)
    reason = None if refusal is None else refusal.decode(errors="replace")
    return Record(record.value or b"", source, reason)


def entry_in(record: Fetched) -> Entry:
    try:
        return Entry.model_validate_json(record.value or b"")
    except ValueError:
        raise foreign(record) from None


def _unpacked(records: Sequence[Fetched]) -> Iterator[Any]:
    for record in records:
        try:
            yield from _decode_pack(record.value or b"")
        except ValueError:
            raise foreign(record) from None


def foreign(record: Fetched) -> StoreError:
    where = Source(record.topic, record.offset, record.partition)
    return StoreError(
        f"the record at {where} was not written by Embalse: only its workers may write there"
    )
