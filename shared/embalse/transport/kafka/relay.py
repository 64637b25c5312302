"""Carries one shard's outbox to Kafka, each record once.

A transaction holds the records and the shard's mark. So whoever holds the shard next fences this
producer, reads the mark, and knows exactly which commits are still to be sent. No transaction
begins until Redis's replicas have all that it speaks of.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress

import structlog
from aiokafka.partitioner import murmur2

from embalse.engine.outputs import Message
from embalse.store.keyspace import Store, StoreError, UnavailableError
from embalse.store.replicas import check_tenure, confirm
from embalse.store.transaction import current_tenure
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.layout import Layout, Place
from embalse.transport.kafka.outbox import Mark, Parcel, Stored, discard, read_stored
from embalse.transport.kafka.producer import Producer, open_producer
from embalse.transport.kafka.records import MORE_HEADER, Outgoing
from embalse.transport.kafka.safety import REBUILD_ADVICE, behind_mark

WAITING_BYTES = 4 << 20
"""Past this much unsent output, the shard waits for Kafka."""
MIRROR_SECONDS = 1.0
"""How often a position that moved without any output is worth a transaction of its own."""

# While replicas are missing, these waits would fill the loop's own few threads.
_waiters = ThreadPoolExecutor(16, "replicas")

log = structlog.get_logger()


class Relay:
    def __init__(
        self,
        store: Store,
        cluster: Cluster,
        layout: Layout,
        place: Place,
        producer: Producer,
        tenure: int,
    ) -> None:
        self.mark: Mark | None = None
        self._tenure = tenure
        self._store = store
        self._cluster = cluster
        self._layout = layout
        self._place = place
        self._producer = producer
        self._parcels: list[Parcel] = []
        self._position = 0
        self._more = False
        self._submitted = asyncio.Event()
        self._sent = asyncio.Event()

    async def read_mark(self) -> Mark | None:
        return Mark.of(await self._cluster.committed(self._place.group, self._place.partition))

    async def resume(self) -> Stored:
        """Check the store against the mark, and send what an earlier holder left unsent."""
        shard, mark = self._place.shard, self.mark
        stored = await asyncio.to_thread(read_stored, self._store, shard)
        if disagreement := self._disagreement(stored):
            if await self.read_mark() != mark:
                raise UnavailableError(f"another worker has taken {shard}")
            await asyncio.to_thread(check_tenure, self._store, self._tenure)
            raise StoreError(f"{disagreement}: {REBUILD_ADVICE}")
        self._position = stored.position or 0
        if mark is None:
            if stored.position:
                log.warning("the group lost its offset; going on from Redis's", shard=shard)
            await self.set_mark(Mark(self._position, stored.commits))
            return stored
        sent = [parcel for parcel in stored.parcels if parcel.commit <= mark.commit]
        await asyncio.to_thread(discard, self._store, shard, sent)
        self._parcels = stored.parcels[len(sent) :]
        await self._send()
        return stored

    def _disagreement(self, stored: Stored) -> str | None:
        shard, mark = self._place.shard, self.mark
        if mark is None and stored.parcels:
            return (
                f"the group {self._place.group} has lost its offset for {shard}, so its last "
                "commits may or may not have been published"
            )
        if mark and stored.commits < mark.commit:
            return behind_mark(shard, stored.commits, mark)
        if mark and mark.commit < stored.sent:
            return (
                f"Kafka has lost records that it took from {shard} (it has commit {mark.commit}, "
                f"and acknowledged commit {stored.sent})"
            )
        return None

    def submit(self, parcels: Sequence[Parcel], position: int, *, more: bool) -> None:
        """Take the output of every commit up to a position."""
        self._parcels += parcels
        self._position, self._more = position, more
        self._submitted.set()

    async def room(self) -> None:
        while sum(parcel.size_bytes for parcel in self._parcels) > WAITING_BYTES:
            await self._next_send()

    async def flushed(self) -> None:
        while self._parcels:
            await self._next_send()

    async def drained(self) -> None:
        while self._has_news:
            await self._next_send()

    async def run(self) -> None:
        """Whatever is submitted during one transaction goes together in the next."""
        due = 0.0
        while True:
            wait = due - time.monotonic() if self._has_news else None
            if self._parcels or (wait is not None and wait <= 0):
                await self._send()
                due = time.monotonic() + MIRROR_SECONDS
                continue
            self._submitted.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._submitted.wait(), wait)

    async def set_mark(self, mark: Mark, records: Iterable[Outgoing] = ()) -> None:
        loop = asyncio.get_running_loop()
        await loop.run_in_executor(_waiters, confirm, self._store, self._tenure)
        offsets = {self._place.partition: mark.as_offset()}
        await self._producer.transact(records, offsets, self._place.group)
        self.mark = mark

    @property
    def _has_news(self) -> bool:
        return bool(self._parcels) or self.mark is None or self._position != self.mark.position

    async def _next_send(self) -> None:
        self._sent.clear()
        await self._sent.wait()

    async def _send(self) -> None:
        if self.mark is None or not self._has_news:
            return
        parcels = self._parcels[:]
        mark = Mark(self._position, parcels[-1].commit if parcels else self.mark.commit)
        messages = (message for parcel in parcels for message in parcel.messages)
        await self.set_mark(mark, addressed(messages, self._layout, more=self._more))
        await asyncio.to_thread(discard, self._store, self._place.shard, parcels)
        del self._parcels[: len(parcels)]
        self._sent.set()


def addressed(messages: Iterable[Message], layout: Layout, *, more: bool) -> Iterator[Outgoing]:
    for message in messages:
        topic, partition, key = message.topic, message.partition, message.key
        if partition is None:
            # As Java's producer would, so that the topic can be joined with others by key.
            count = layout.count(topic)
            partition = (murmur2(key) & 0x7FFFFFFF) % count if count > 1 else 0
        headers = [MORE_HEADER] if more and key is None else []
        yield Outgoing(topic, partition, key, message.value, headers)


@asynccontextmanager
async def open_relay(
    store: Store, cluster: Cluster, layout: Layout, place: Place
) -> AsyncIterator[Relay]:
    tenure = await asyncio.to_thread(current_tenure, store)
    async with open_producer(cluster.options, layout, f"{layout.prefix}.{place.shard}") as producer:
        relay = Relay(store, cluster, layout, place, producer, tenure)
        # Only after the fencing is the mark sure to stay as it is read.
        relay.mark = await relay.read_mark()
        yield relay
