"""Questions for the brokers: which partitions there are, where they end, and what they hold."""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaClient, AIOKafkaConsumer, ConsumerRecord, TopicPartition, errors
from aiokafka.client import CoordinationType
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.structs import OffsetAndMetadata

from embalse.runtime.kafka.connection import REQUEST_SECONDS, kafka_errors
from embalse.runtime.store import StoreError

FETCH_BYTES = 2 << 20
"""From each partition. A single larger batch still comes whole."""


class Cluster:
    """Every method raises UnavailableError when the brokers do not answer."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.options = options
        self._client = AIOKafkaClient(**options)
        self._offsets = AIOKafkaConsumer(**options)

    async def start(self) -> None:
        try:
            with kafka_errors():
                await self._client.bootstrap()
                await self._offsets.start()
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        await self._client.close()
        await self._offsets.stop()

    @property
    def brokers(self) -> int:
        return len(self._client.cluster.brokers())

    async def partition_counts(self, topics: Iterable[str]) -> dict[str, int]:
        """Of those of the topics that exist. Asking creates none."""
        request = MetadataRequest(list(topics), allow_auto_topic_creation=False)
        with kafka_errors():
            for node in sorted(broker.nodeId for broker in self._client.cluster.brokers()):
                if await self._client.ready(node):
                    response = await self._client.send(node, request)
                    break
            else:
                raise errors.KafkaConnectionError("no broker answers")
        counts = {}
        for code, topic, _, partitions, *_ in response.topics:
            if errors.for_code(code) is errors.TopicAuthorizationFailedError:
                raise StoreError(f"Kafka's ACLs do not let this user describe the topic {topic}")
            if partitions:
                counts[topic] = len(partitions)
        return counts

    async def starts(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        with kafka_errors():
            return dict(await self._offsets.beginning_offsets(list(partitions)))

    async def ends(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        """The records of open transactions count, since they may yet have to be read."""
        with kafka_errors():
            return dict(await self._offsets.end_offsets(list(partitions)))

    async def stable_end(self, partition: TopicPartition) -> int:
        """Where the first open transaction begins, or else the end."""
        with kafka_errors():
            async with AIOKafkaConsumer(**self.options, isolation_level="read_committed") as reader:
                return int((await reader.end_offsets([partition]))[partition])

    async def committed(self, group: str, partition: TopicPartition) -> OffsetAndMetadata | None:
        """aiokafka's admin client takes a coordinator that is still loading for an empty group."""
        request = OffsetFetchRequest(group, [(partition.topic, [partition.partition])])
        with kafka_errors():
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
