"""Redis Streams as the log. It shares the store, so a commit appends to inboxes directly."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import msgspec

from embalse.batches import batches
from embalse.engine.outputs import Message, packs
from embalse.engine.routes import INTAKE, inbox_topic, shard_id
from embalse.engine.shard import Shard
from embalse.engine.system import ShardStatus, System
from embalse.facts.record import Record
from embalse.store.keyspace import Command, Store

RECORDS_PER_SEND = 2000

_decode_records = msgspec.msgpack.Decoder(list[Record]).decode
_decode_items = msgspec.msgpack.Decoder().decode


def inbox(store: Store, shard: str) -> str:
    return _stream(store, inbox_topic(shard))


def _stream(store: Store, name: str) -> str:
    """A lasting store has one partition, whose streams go without its number."""
    return f"{store.prefix}:{name.removesuffix('.0')}"


def unpack(processor: str, entries: Iterable[tuple[bytes, dict[bytes, bytes]]]) -> list[Any]:
    decode = _decode_records if processor == INTAKE else _decode_items
    return [item for _, fields in entries for item in decode(fields[b"pack"])]


class StreamOutlet:
    public_topics = False

    def __init__(self, store: Store) -> None:
        self._store = store

    def commands(self, shard: Shard, messages: Sequence[Message]) -> Iterator[Command]:
        for message in messages:
            stream = _stream(self._store, f"{message.topic}.{message.partition}")
            yield "XADD", stream, "*", "pack", message.value
        if shard.position is not None:
            # What was absorbed is in the state now, so the inbox holds only the backlog.
            time, number = shard.position.split("-")
            unread = f"{time}-{int(number) + 1}"
            yield "XTRIM", inbox(self._store, shard.id), "MINID", unread


class EmbeddedSystem(System):
    """An embedded store whose processors some `Pipeline` runs, in this process or another."""

    def send(self, records: Iterable[Record]) -> int:
        sent = 0
        for chunk in batches(records, RECORDS_PER_SEND):
            for pack in packs(chunk):
                self.store.redis.xadd(inbox(self.store, shard_id(INTAKE, 0)), {"pack": pack})
            sent += len(chunk)
        return sent

    def status(self) -> list[ShardStatus]:
        store, partitions = self.store, self.store.partitions()
        shards = {
            shard_id(name, partition): name
            for name, processor in self.topology.processors.items()
            for partition in range(partitions if processor.by_plant else 1)
        }
        with store.redis.pipeline() as snapshot:
            snapshot.hget(store.meta, "rulebook")
            for shard in shards:
                snapshot.xlen(inbox(store, shard))
                snapshot.hlen(store.stale(shard))
                snapshot.hget(store.shard(shard), "rulebook")
            in_force, *replies = snapshot.execute()
        return [
            ShardStatus(shards[shard], shard, lag, stale + (rulebook not in (None, in_force)))
            for shard, lag, stale, rulebook in zip(
                shards, replies[::3], replies[1::3], replies[2::3], strict=True
            )
        ]
