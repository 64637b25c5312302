"""Writes records in whole batches, so that no record costs a turn of the event loop."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.structs import OffsetAndMetadata

from embalse.transport.kafka.client import Client
from embalse.transport.kafka.connection import REQUEST_SECONDS, kafka_errors
from embalse.transport.kafka.layout import Layout
from embalse.transport.kafka.records import Outgoing

BATCH_BYTES = 900_000
"""Under a broker's default limit, which fact topics that Embalse did not create may have."""
TRANSACTION_SECONDS = 2 * REQUEST_SECONDS


class Producer:
    """Idempotent, or with an id transactional. After an UnavailableError it must be closed."""

    def __init__(
        self, options: Mapping[str, Any], layout: Layout, transactional_id: str | None = None
    ) -> None:
        self._layout = layout
        self._producer = AIOKafkaProducer(
            **options,
            enable_idempotence=True,
            transactional_id=transactional_id,
            transaction_timeout_ms=TRANSACTION_SECONDS * 1000,
            compression_type="lz4",
            max_batch_size=BATCH_BYTES,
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
        topic, batch = self._layout.topic(name), self._producer.create_batch()
        for _, _, key, value, headers in records:
            # An empty batch takes a record of any size.
            while batch.append(timestamp=None, key=key, value=value, headers=headers) is None:
                await (await self._producer.send_batch(batch, topic, partition=partition))
                batch = self._producer.create_batch()
        batch.close()
        await (await self._producer.send_batch(batch, topic, partition=partition))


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
