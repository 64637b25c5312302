"""Reads all that a rebuild will, before it deletes anything: Redis may be the only copy."""

from collections.abc import AsyncIterator
from dataclasses import dataclass

import msgspec
from aiokafka import TopicPartition

from embalse.engine.routes import INTAKE, JOURNAL_TOPIC, REJECTED_TOPIC
from embalse.results import wire
from embalse.results.catalog import result_kinds
from embalse.results.journal import GENESIS_HASH
from embalse.store.keyspace import Store, StoreError
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.fetched import Fetched
from embalse.transport.kafka.layout import NEW_PREFIX_ADVICE, Layout, Place
from embalse.transport.kafka.overflow import OVERFLOW_TOPIC
from embalse.transport.kafka.rebuild.steps import Steps
from embalse.transport.kafka.records import entry_in, foreign, items
from embalse.transport.kafka.safety import check_position, entries_sent

_decode_key = msgspec.json.Decoder(list[str]).decode


@dataclass
class Sizes:
    """Of the topics' values, uncompressed."""

    inbox_bytes: int = 0
    unread_bytes: int = 0
    """The part of the inboxes that the store has not absorbed."""
    result_bytes: int = 0
    """The last revision of each."""
    record_bytes: int = 0
    """The journal and the rejections."""


class Survey:
    def __init__(self, store: Store, cluster: Cluster, layout: Layout, steps: Steps) -> None:
        self._store = store
        self._cluster = cluster
        self._layout = layout
        self._steps = steps
        self._sizes = Sizes()
        self._starts: dict[TopicPartition, int] = {}
        self._ends: dict[TopicPartition, int] = {}

    async def run(self) -> Sizes:
        """Raises StoreError if the topics cannot give back what the store holds."""
        layout = self._layout
        inboxes = [place for place in layout.places() if place.processor.name != INTAKE]
        [journal], [rejected] = map(layout.partitions, (JOURNAL_TOPIC, REJECTED_TOPIC))
        whole = [*(place.partition for place in inboxes), journal]
        await self._check_starts([*whole, *layout.partitions(OVERFLOW_TOPIC)])
        results = [partition for kind in result_kinds() for partition in layout.partitions(kind)]
        self._ends = await self._cluster.ends([*whole, rejected, *results])
        self._starts = await self._cluster.starts(self._ends)
        self._steps.begin("Checking the topics", sum(self._ends.values()))
        for place in inboxes:
            await self._read_inbox(place)
        await self._read_journal(journal)
        await self._read_rejections(rejected)
        for partition in results:
            await self._read_results(partition)
        return self._sizes

    async def _check_starts(self, partitions: list[TopicPartition]) -> None:
        for (topic, number), start in (await self._cluster.starts(partitions)).items():
            if start:
                raise StoreError(
                    f"the first {start} records of {topic}[{number}] have been deleted, and a "
                    f"rebuild needs them all: {NEW_PREFIX_ADVICE}"
                )

    async def _read_inbox(self, place: Place) -> None:
        stored = self._store.redis.hget(self._store.shard(place.shard), "position")
        position = await check_position(self._cluster, place, int(stored or 0))
        async for record in self._records(place.partition):
            items(place, [record])
            self._sizes.inbox_bytes += len(record.value)
            self._sizes.unread_bytes += len(record.value) * (record.offset >= position)

    async def _read_journal(self, partition: TopicPartition) -> None:
        held, published, last_hash = entries_sent(self._store), 0, GENESIS_HASH
        async for record in self._records(partition):
            entry = entry_in(record)
            if (entry.sequence, entry.previous_hash) != (published + 1, last_hash):
                raise StoreError(
                    f"the journal's chain is broken at offset {record.offset}, where {entry.id} "
                    f"does not follow entry number {published}: export the books, then "
                    f"{NEW_PREFIX_ADVICE}"
                )
            published, last_hash = entry.sequence, entry.hash
            self._sizes.record_bytes += len(record.value)
        if held > published:
            raise StoreError(
                f"the journal has {held} entries in Redis and {published} on its topic, so Kafka "
                f"has lost some: export the books, then {NEW_PREFIX_ADVICE}"
            )

    async def _read_rejections(self, partition: TopicPartition) -> None:
        store, published = self._store, 0
        async for record in self._records(partition):
            if record.value is None:
                raise foreign(record)
            published += 1
            self._sizes.record_bytes += len(record.value)
        # Those that are only in an outbox will be sent, or found again in their fact topic.
        if self._starts[partition] and store.redis.llen(store.rejections) > published:
            raise StoreError(
                f"the first records of {partition.topic} have been deleted, so only Redis has "
                f"those rejections: export the books, then delete the Redis key {store.rejections}"
            )

    async def _read_results(self, partition: TopicPartition) -> None:
        latest: dict[int, int] = {}
        async for record in self._records(partition):
            if record.value:
                try:
                    _decode_key(record.key or b"")
                    wire.unstamped(record.value)
                except ValueError:
                    raise foreign(record) from None
                latest[hash(record.key)] = len(record.value)
        self._sizes.result_bytes += sum(latest.values())

    async def _records(self, partition: TopicPartition) -> AsyncIterator[Fetched]:
        start, end = self._starts[partition], self._ends[partition]
        async for records in self._steps.read(self._cluster, partition, start, end):
            for record in records:
                yield record
