"""Questions for the brokers: which partitions there are, where they end, and what they hold."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import (
    AsyncIterator,
    Awaitable,
    Callable,
    Collection,
    Iterable,
    Mapping,
    Sequence,
)
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from aiokafka import AIOKafkaClient, AIOKafkaConsumer, TopicPartition, errors
from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.client import CoordinationType
from aiokafka.protocol.admin import DescribeConfigsRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.offset import OffsetRequest, OffsetResetStrategy
from aiokafka.protocol.transaction import InitProducerIdRequest
from aiokafka.structs import OffsetAndMetadata
from msgspec.structs import replace

from embalse.engine.routes import FACT_TOPICS
from embalse.store.keyspace import StoreError
from embalse.transport.kafka.client import Client
from embalse.transport.kafka.connection import REQUEST_SECONDS, kafka_errors
from embalse.transport.kafka.fetched import Fetched, start_consumer
from embalse.transport.kafka.group_offsets import GroupOffsetRequest, UnstableOffsetError, offset_in
from embalse.transport.kafka.overflow import OVERFLOW_TOPIC, Pointer, stands_in

FETCH_BYTES = 1 << 20
"""From each partition. A single larger batch still comes whole."""
ELECTION_SECONDS = 30
"""How long a question waits for a lost broker's partitions and groups to get a new leader."""
_BROKER_LOST = (errors.KafkaConnectionError, errors.NodeNotReadyError)
_COORDINATOR_BUSY = (
    errors.ConcurrentTransactions,
    errors.CoordinatorLoadInProgressError,
    errors.CoordinatorNotAvailableError,
    errors.NotCoordinatorError,
    UnstableOffsetError,
)

T = TypeVar("T")


class Cluster:
    """Every method raises UnavailableError when the brokers do not answer."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.options = options
        self._prefix = options["client_id"]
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

    async def replica_counts(self, topics: Iterable[str]) -> dict[str, int]:
        """The fewest that any partition has, for those of the topics that may be described."""
        request = MetadataRequest(list(topics), allow_auto_topic_creation=False)
        with kafka_errors():
            response = await self._client.ask_any(request)
        return {
            topic: min(len(replicas) for _, _, _, replicas, *_ in partitions)
            for _, topic, _, partitions, *_ in response.topics
            if partitions
        }

    async def configs(
        self, topics: Iterable[str], names: Sequence[str]
    ) -> dict[str, dict[str, str]]:
        """Some settings, of those of the topics whose settings may be read."""
        wanted = [(ConfigResourceType.TOPIC, topic, list(names)) for topic in topics]
        with kafka_errors():
            response = await self._client.ask_any(DescribeConfigsRequest(wanted))
        return {
            topic: {name: value for name, value, *_ in entries if value is not None}
            for code, _, _, topic, entries in response.resources
            if not code
        }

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

    async def committed(
        self, group: str, partition: TopicPartition, *, stable: bool = False
    ) -> OffsetAndMetadata | None:
        """With `stable`, only once no transaction that would move it is unfinished."""
        request = GroupOffsetRequest(group, partition, stable=stable)
        return await self._ask_coordinator(partial(self._committed, group, request))

    async def fence(self, transactional_id: str) -> None:
        """Returns once no producer has the id, and the last one's transaction has ended."""
        await self._ask_coordinator(partial(self._fence, transactional_id))

    async def _ask_coordinator(self, ask: Callable[[], Awaitable[T]]) -> T:
        deadline = time.monotonic() + ELECTION_SECONDS
        with kafka_errors():
            while time.monotonic() < deadline:
                with suppress(*_BROKER_LOST, *_COORDINATOR_BUSY):
                    return await ask()
                # This raises if it is not one broker that is lost, but all.
                await self._leaders(())
                await asyncio.sleep(0.1)
            return await ask()

    async def _fence(self, transactional_id: str) -> None:
        node = await self._client.coordinator_lookup(CoordinationType.TRANSACTION, transactional_id)
        request = InitProducerIdRequest(transactional_id, REQUEST_SECONDS * 1000)
        if code := (await self._client.send(node, request)).error_code:
            raise errors.for_code(code)

    async def _committed(self, group: str, request: GroupOffsetRequest) -> OffsetAndMetadata | None:
        """aiokafka's admin client takes a coordinator that is still loading for an empty group."""
        node = await self._client.coordinator_lookup(CoordinationType.GROUP, group)
        return offset_in(await self._client.send(node, request))

    async def read_all(self, partition: TopicPartition) -> AsyncIterator[list[Fetched]]:
        start, end = await self.starts([partition]), await self.ends([partition])
        async for records in self.read(partition, start[partition], end[partition]):
            yield records

    async def read(
        self, partition: TopicPartition, start: int, end: int
    ) -> AsyncIterator[list[Fetched]]:
        """The committed records from one offset up to another, each whole, in batches."""
        async for records in self._read(partition, start, end):
            done = 0
            for at in [at for at, record in enumerate(records) if stands_in(record)]:
                yield [*records[done:at], await self.whole(records[at])]
                done = at + 1
            yield records[done:]

    async def whole(self, record: Fetched) -> Fetched:
        """The record that one stands in for. Any other is returned as it is."""
        if not stands_in(record):
            return record
        partition = TopicPartition(f"{self._prefix}.{OVERFLOW_TOPIC}", 0)
        try:
            pointer, values = Pointer.of(record), dict[bytes, bytes]()
            start = max(pointer.first_offset, (await self.starts([partition]))[partition])
            end = min(pointer.last_offset + 1, (await self.ends([partition]))[partition])
            async for parts in self._read(partition, start, end):
                values |= {part.key: part.value for part in parts}
            return replace(record, value=pointer.joined(values))
        except (ValueError, RecursionError):
            # Any producer may set any header there, and must not stop a worker with it.
            if record.topic.removeprefix(f"{self._prefix}.") in FACT_TOPICS:
                return record
            raise StoreError(
                f"Kafka has lost records of {partition.topic}, which held the one at "
                f"{record.topic}[{record.partition}]@{record.offset}: set up a new EMBALSE_PREFIX "
                "and load the facts into it"
            ) from None

    async def _read(
        self, partition: TopicPartition, start: int, end: int
    ) -> AsyncIterator[list[Fetched]]:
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
                await start_consumer(consumer)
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
) -> tuple[list[Fetched], int]:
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
