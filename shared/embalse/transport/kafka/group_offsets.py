"""Kafka's request for a group's offset, in the version that knows of unfinished transactions.

A commit is acknowledged before its offsets can be read. aiokafka stops at version 3, which gives
the previous offset meanwhile. Version 7 (Kafka 2.5) can refuse to answer instead.
"""

from aiokafka import TopicPartition, errors
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.commit import OffsetFetchRequest_v3
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    TaggedFields,
)
from aiokafka.structs import OffsetAndMetadata

_TEXT, _TAGS = CompactString("utf-8"), ("tags", TaggedFields)


class UnstableOffsetError(errors.BrokerResponseError):  # type: ignore[misc]
    errno = 88
    message = "UNSTABLE_OFFSET_COMMIT"


class _ResponseV7(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 9, 7
    _PARTITIONS = CompactArray(
        ("partition", Int32),
        ("offset", Int64),
        ("leader_epoch", Int32),
        ("metadata", _TEXT),
        ("error_code", Int16),
        _TAGS,
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("topics", CompactArray(("topic", _TEXT), ("partitions", _PARTITIONS), _TAGS)),
        ("error_code", Int16),
        _TAGS,
    )


class _RequestV7(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION = 9, 7, True
    RESPONSE_TYPE = _ResponseV7
    SCHEMA = Schema(
        ("group", _TEXT),
        ("topics", CompactArray(("topic", _TEXT), ("partitions", CompactArray(Int32)), _TAGS)),
        ("require_stable", Boolean),
        _TAGS,
    )


class GroupOffsetRequest(Request[OffsetFetchRequest_v3 | _RequestV7]):  # type: ignore[misc]
    API_KEY = 9

    def __init__(self, group: str, partition: TopicPartition, *, stable: bool) -> None:
        self._group, self._stable = group, stable
        self._wanted = partition.topic, [partition.partition]

    def build(self, version: type[RequestStruct]) -> RequestStruct:
        if version is _RequestV7:
            return version(self._group, [(*self._wanted, {})], self._stable, {})
        return version(self._group, [self._wanted])


def offset_in(response: Response) -> OffsetAndMetadata | None:
    if response.error_code:
        raise errors.for_code(response.error_code)
    [found] = response.to_object()["topics"][0]["partitions"]
    if code := found["error_code"]:
        raise UnstableOffsetError if code == UnstableOffsetError.errno else errors.for_code(code)
    return OffsetAndMetadata(found["offset"], found["metadata"]) if found["offset"] >= 0 else None
