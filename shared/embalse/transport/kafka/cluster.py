"""Questions for the brokers: which partitions there are, where they end, and what they hold."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaClient, AIOKafkaConsumer, ConsumerRecord, TopicPartition, errors
from aiokafka.client import CoordinationType
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.offset import OffsetRequest, OffsetResetStrategy
from aiokafka.structs import OffsetAndMetadata

from embalse.store.keyspace import StoreError
from embalse.transport.kafka.client import Client
from embalse.transport.kafka.connection import REQUEST_SECONDS, kafka_errors

FETCH_BYTES = 2 << 20
"""From each partition. A single larger batch still comes whole."""
ELECTION_SECONDS = 30
"""How long a question waits for a lost broker's partitions and groups to get a new leader."""
_BROKER_LOST = (errors.KafkaConnectionError, errors.NodeNotReadyError)
_COORDINATOR_MOVING = (
    errors.CoordinatorLoadInProgressError,
    errors.CoordinatorNotAvailableError,
    errors.NotCoordinatorError,
)


class Cluster:
    """Every method raises UnavailableError when the brokers do not answer."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.options = options
        self._client = Client.adopt(AIOKafkaClient(**options), options)

    async def start(self) -> None:
        try:
            with kafka_errors():
                await self._client.bootstrap()
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        await self._client.close()

    @property
    def brokers(self) -> int:
        return len(self._client.cluster.brokers())

    async def partition_counts(self, topics: Iterable[str]) -> dict[str, int]:
        """Of those of the topics that exist. Asking creates none."""
        with kafka_errors():
            return Counter(partition.topic for partition in await self._leaders(topics))

    async def starts(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        return await self._offsets(partitions, OffsetResetStrategy.EARLIEST)

    async def ends(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        """The records of open transactions count, since they may yet have to be read."""
        return await self._offsets(partitions, OffsetResetStrategy.LATEST)

    async def stable_end(self, partition: TopicPartition) -> int:
        """Where the first open transaction begins, or else the end."""
        return (await self.stable_ends([partition]))[partition]

    async def stable_ends(
        self, partitions: Collection[TopicPartition]
    ) -> dict[TopicPartition, int]:
        return await self._offsets(partitions, OffsetResetStrategy.LATEST, committed=True)

    async def _leaders(self, topics: Iterable[str]) -> dict[TopicPartition, int]:
        request = MetadataRequest(list(topics), allow_auto_topic_creation=False)
        response = await self._client.ask_any(request)
        leaders: dict[TopicPartition, int] = {}
        for code, topic, _, partitions, *_ in response.topics:
            if errors.for_code(code) is errors.TopicAuthorizationFailedError:
                raise StoreError(f"Kafka's ACLs do not let this user describe the topic {topic}")
            leaders |= {TopicPartition(topic, number): node for _, number, node, *_ in partitions}
        return leaders

    async def _offsets(
        self, partitions: Collection[TopicPartition], edge: int, *, committed: bool = False
    ) -> dict[TopicPartition, int]:
        """aiokafka's consumer would learn of the topics one at a time, with a pause after each."""
        found: dict[TopicPartition, int] = {}
        with kafka_errors():
            deadline = time.monotonic() + ELECTION_SECONDS
            while True:
                leaders = await self._leaders({partition.topic for partition in partitions})
                asks: dict[int, dict[str, list[tuple[int, int]]]] = defaultdict(dict)
                for topic, number in partitions:
                    if (node := leaders.get(TopicPartition(topic, number), -1)) >= 0:
                        asks[node].setdefault(topic, []).append((number, edge))
                for node, topics in asks.items():
                    request = OffsetRequest(-1, int(committed), list(topics.items()))
                    with suppress(*_BROKER_LOST):
                        for topic, answers in (await self._client.send(node, request)).topics:
                            for number, code, _, offset, *_ in answers:
                                if not code:
                                    found[TopicPartition(topic, number)] = offset
                if not (unanswered := set(partitions) - found.keys()):
                    return found
                if time.monotonic() > deadline:
                    raise errors.LeaderNotAvailableError(f"no broker leads {min(unanswered)}")
                await asyncio.sleep(0.1)

    async def committed(self, group: str, partition: TopicPartition) -> OffsetAndMetadata | None:
        deadline = time.monotonic() + ELECTION_SECONDS
        with kafka_errors():
            while time.monotonic() < deadline:
                with suppress(*_BROKER_LOST, *_COORDINATOR_MOVING):
                    return await self._committed(group, partition)
                # This raises if it is not one broker that is lost, but all.
                await self._leaders(())
                await asyncio.sleep(0.1)
            return await self._committed(group, partition)

    async def _committed(self, group: str, partition: TopicPartition) -> OffsetAndMetadata | None:
        """aiokafka's admin client takes a coordinator that is still loading for an empty group."""
        request = OffsetFetchRequest(group, [(partition.topic, [partition.partition])])
        node = await self._client.coordinator_lookup(CoordinationType.GROUP, group)
        response = await self._client.send(node, request)
        if response.error_code:
            raise errors.for_code(response.error_code)
        [(_, [(_, offset, metadata, code)])] = response.topics
        if code:
            raise errors.for_code(code)
        return OffsetAndMetadata(offset, metadata) if offset >= 0 else None

    async def read_all(self, partition: TopicPartition) -> AsyncIterator[list[ConsumerRecord]]:
        start, end = await self.starts([partition]), await self.ends([partition])
        async for records in self.read(partition, start[partition], end[partition]):
            yield records

    async def read(
        self, partition: TopicPartition, start: int, end: int
    ) -> AsyncIterator[list[ConsumerRecord]]:
        """The committed records from one offset up to another, in batches."""
        if start >= end:
            return
        consumer = AIOKafkaConsumer(
            **self.options,
            isolation_level="read_committed",
            auto_offset_reset="none",
            max_partition_fetch_bytes=FETCH_BYTES,
            fetch_max_wait_ms=50,
        )
        Client.adopt(consumer._client, self.options)
        try:
            with kafka_errors():
                await consumer.start()
                consumer.assign([partition])
                consumer.seek(partition, start)
            while start < end:
                with kafka_errors():
                    records, start = await _advance(consumer, partition, start)
                yield [record for record in records if record.offset < end]
        finally:
            await consumer.stop()


async def _advance(
    consumer: AIOKafkaConsumer, partition: TopicPartition, start: int
) -> tuple[list[ConsumerRecord], int]:
    # Long enough for the broker to abort a transaction whose producer has gone.
    async with asyncio.timeout(3 * REQUEST_SECONDS):
        while True:
            fetched = await consumer.getmany(timeout_ms=50)
            if (position := await consumer.position(partition)) > start:
                return fetched.get(partition, []), position


@asynccontextmanager
async def open_cluster(options: Mapping[str, Any]) -> AsyncIterator[Cluster]:
    cluster = Cluster(options)
    await cluster.start()
    try:
        yield cluster
    finally:
        await cluster.close()
