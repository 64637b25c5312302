"""The outbox: a commit's records wait in Redis until a Kafka transaction has carried them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import msgspec
from aiokafka.structs import OffsetAndMetadata

from embalse.engine.outputs import Message
from embalse.engine.shard import Shard
from embalse.store.keyspace import Command, Store
from embalse.store.transaction import transaction

_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(list[Message]).decode
_MARK = "commit="


class Parcel(NamedTuple):
    """The records of one commit."""

    commit: int
    messages: Sequence[Message]
    size_bytes: int


class Mark(NamedTuple):
    """How far Kafka has heard from a shard. It is kept as the shard's offset in its group."""

    position: int
    """Everything that the input before this offset had to say on arrival has been sent."""
    commit: int
    """The last commit whose records were sent."""

    def as_offset(self) -> OffsetAndMetadata:
        return OffsetAndMetadata(self.position, f"{_MARK}{self.commit}")

    @classmethod
    def of(cls, offset: OffsetAndMetadata | None) -> Self | None:
        """None when the offset has expired, or someone else has set it."""
        number = (offset.metadata or "").partition(_MARK)[2] if offset else ""
        return cls(offset.offset, int(number)) if offset and number.isdecimal() else None


class OutboxOutlet:
    public_topics = True

    def __init__(self, store: Store) -> None:
        self._store = store
        self._staged: list[Parcel] = []

    def commands(self, shard: Shard, messages: Sequence[Message]) -> Iterator[Command]:
        if messages:
            encoded = _encode(messages)
            self._staged.append(Parcel(shard.commits, messages, len(encoded)))
            yield "HSET", self._store.outbox(shard.id), shard.commits, encoded

    def take(self) -> list[Parcel]:
        """What was just committed, to save reading it back. Never call it after a failure."""
        staged, self._staged = self._staged, []
        return staged


class Stored(NamedTuple):
    """A shard's header and outbox, as they were at one instant."""

    position: int | None
    commits: int
    parcels: list[Parcel]
    sent: int
    """The last commit that was taken out of the outbox."""


def read_stored(store: Store, shard: str) -> Stored:
    with store.redis.pipeline() as snapshot:
        snapshot.hmget(store.shard(shard), "position", "commits").hgetall(store.outbox(shard))
        (position, commits), outbox, sent = snapshot.hget(store.sent, shard).execute()
    parcels = [Parcel(int(n), _decode(outbox[n]), len(outbox[n])) for n in sorted(outbox, key=int)]
    at = None if position is None else int(position)
    return Stored(at, int(commits or 0), parcels, int(sent or 0))


def discard(store: Store, sent: Mapping[str, Sequence[Parcel]]) -> None:
    """Take some parcels, at least one, out of each of these shards' outboxes."""
    commands: list[Command] = []
    for shard, parcels in sent.items():
        commands.append(("HDEL", store.outbox(shard), *(parcel.commit for parcel in parcels)))
        commands.append(("HSET", store.sent, shard, parcels[-1].commit))
    with transaction(store) as redis:
        redis.transact(commands)
