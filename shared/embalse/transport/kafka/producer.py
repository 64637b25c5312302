"""Writes records in whole batches, so that no record costs a turn of the event loop."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.structs import OffsetAndMetadata

from embalse.transport.kafka.client import Client
from embalse.transport.kafka.cluster import open_cluster
from embalse.transport.kafka.compression import Lz4Batch, compressed
from embalse.transport.kafka.connection import REQUEST_SECONDS, kafka_errors
from embalse.transport.kafka.layout import RULEBOOKS_TOPIC, Layout, Role
from embalse.transport.kafka.overflow import OVERFLOW_TOPIC, Pointer, abridged, digest, parts
from embalse.transport.kafka.records import Outgoing

LEAST_LIMIT_BYTES = 1_000_000
"""Every topic must take this much. Kafka's default is 1 MiB, and some services round that down."""
BATCH_BYTES = 900_000
_MARGIN = 1.02
"""For a batch's own header, and for lz4's blocks falling elsewhere once that is in front."""
TRANSACTION_SECONDS = 2 * REQUEST_SECONDS


class Producer:
    """Idempotent, or with an id transactional. After an UnavailableError it must be closed."""

    def __init__(
        self, options: Mapping[str, Any], layout: Layout, transactional_id: str | None = None
    ) -> None:
        self._options = options
        self._layout = layout
        self._new_batch = partial(Lz4Batch, BATCH_BYTES, transactional=transactional_id is not None)
        self._producer = AIOKafkaProducer(
            **options,
            enable_idempotence=True,
            transactional_id=transactional_id,
            transaction_timeout_ms=TRANSACTION_SECONDS * 1000,
            # Also the wait when a transaction begins before the last one's markers are written.
            retry_backoff_ms=25,
        )
        Client.adopt(self._producer.client, options)

    async def start(self) -> None:
        """This fences every earlier producer with the same id, and ends its transaction."""
        try:
            with kafka_errors():
                async with asyncio.timeout(TRANSACTION_SECONDS):
                    await self._producer.start()
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        """At once. aiokafka's own `stop` would retry for ever while the brokers are away."""
        sender = self._producer._sender.sender_task
        # The first cancellation only makes the sender wait for its requests.
        while sender is not None and not sender.done():
            sender.cancel()
            await asyncio.sleep(0)
        self._producer._closed = True
        await self._producer.client.close()

    async def send(self, records: Iterable[Outgoing]) -> None:
        """Returns once every in-sync replica has the records."""
        with kafka_errors():
            async with asyncio.timeout(REQUEST_SECONDS):
                await asyncio.gather(*self._sends(records))

    async def transact(
        self,
        records: Iterable[Outgoing],
        offsets: Mapping[TopicPartition, OffsetAndMetadata] | None = None,
        group: str = "",
    ) -> None:
        """Commit records and a group's offsets together, or neither."""
        with kafka_errors():
            async with asyncio.timeout(TRANSACTION_SECONDS):
                await self._producer.begin_transaction()
                # aiokafka would commit a transaction in which a batch had failed.
                await asyncio.gather(*self._sends(records))
                # Not at the same time: a broker turns records away while a group is being added.
                if offsets:
                    await self._producer.send_offsets_to_transaction(offsets, group)
                await self._producer.commit_transaction()

    def _sends(self, records: Iterable[Outgoing]) -> list[Any]:
        by_partition = defaultdict(list)
        for record in records:
            by_partition[record.topic, record.partition].append(record)
        return [self._send_in_order(*where, part) for where, part in by_partition.items()]

    async def _send_in_order(self, name: str, partition: int, records: Sequence[Outgoing]) -> None:
        topic, batch = self._layout.topic(name), self._new_batch()
        for record in await self._within_limit(topic, records):
            _, _, key, value, headers = record
            # An empty batch takes a record of any size.
            while batch.append(timestamp=None, key=key, value=value, headers=headers) is None:
                await (await self._producer.send_batch(batch, topic, partition=partition))
                batch = self._new_batch()
        batch.close()
        await (await self._producer.send_batch(batch, topic, partition=partition))

    async def _within_limit(self, topic: str, records: Sequence[Outgoing]) -> Sequence[Outgoing]:
        """Few records are larger than a batch, so the limit is read when one is, and is fresh."""
        if all(_size_bytes(record, len(record.value)) <= BATCH_BYTES for record in records):
            return records
        async with open_cluster(self._options) as cluster:
            configs = await cluster.configs([topic], ["max.message.bytes", "compression.type"])
        config = configs.get(topic, {})
        limit_bytes = int(config.get("max.message.bytes", LEAST_LIMIT_BYTES))
        # The limit is on the batch as it is stored, and a topic may store it in its own way.
        stays_lz4 = config.get("compression.type") == "producer"

        def fits(record: Outgoing) -> bool:
            size_bytes = _size_bytes(record, len(record.value))
            if stays_lz4 and size_bytes * _MARGIN > limit_bytes:
                size_bytes = _size_bytes(record, len(compressed(record.value)))
            return size_bytes * _MARGIN <= limit_bytes

        return [record if fits(record) else await self._overflowed(record) for record in records]

    async def _overflowed(self, record: Outgoing) -> Outgoing:
        """Sends its parts, and returns its stand-in."""
        overflow, offsets = self._layout.topic(OVERFLOW_TOPIC), []
        for key, part in parts(record.value):
            batch = self._new_batch()
            batch.append(timestamp=None, key=key, value=part)
            batch.close()
            sent = await (await self._producer.send_batch(batch, overflow, partition=0))
            offsets.append(sent.offset)
        # A broker that knows a retry for a repeat may not recall where it put the first.
        if min(offsets) < 0:
            raise KafkaError(f"no offset was given for a part in {overflow}")
        pointer = Pointer(digest(record.value), offsets[0], offsets[-1])
        role = self._layout.roles[self._layout.topic(record.topic)]
        is_public = role in (Role.LATEST, Role.RECORD) and record.topic != RULEBOOKS_TOPIC
        value = await asyncio.to_thread(abridged, record.value) if is_public else b""
        return record._replace(value=value, headers=[*record.headers, pointer.header()])


def _size_bytes(record: Outgoing, value_bytes: int) -> int:
    size_bytes = value_bytes + len(record.key or b"")
    for name, value in record.headers:
        size_bytes += len(name) + len(value)
    return size_bytes


@asynccontextmanager
async def open_producer(
    options: Mapping[str, Any], layout: Layout, transactional_id: str | None = None
) -> AsyncIterator[Producer]:
    producer = Producer(options, layout, transactional_id)
    await producer.start()
    try:
        yield producer
    finally:
        await producer.close()
