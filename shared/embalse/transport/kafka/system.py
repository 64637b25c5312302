"""A deployment on Kafka and Redis, as commands and the gateway see it."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from threading import Lock, Thread
from typing import TypeVar

from embalse.engine.system import ShardStatus, System
from embalse.engine.topology import Topology
from embalse.facts.record import Record
from embalse.settings import Settings
from embalse.store.connection import open_store
from embalse.store.keyspace import Store, StoreError, UnavailableError
from embalse.transport.kafka import loops
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.connection import client_options
from embalse.transport.kafka.layout import Layout, Place
from embalse.transport.kafka.producer import Producer
from embalse.transport.kafka.records import outgoing_fact
from embalse.transport.kafka.safety import is_stamped, outside_the_log, prepare_store

BYTES_PER_SEND = 4 << 20

T = TypeVar("T")


class KafkaSystem(System):
    """Safe to use from many threads. It connects to Kafka only when it first has to."""

    def __init__(self, settings: Settings, store: Store, topology: Topology) -> None:
        super().__init__(store, topology)
        self._options = client_options(settings)
        self._layout = Layout(settings.prefix, topology)
        self._cluster: Cluster | None = None
        self._producer: Producer | None = None
        self._connecting = asyncio.Lock()
        self._closed = asyncio.Event()
        self._starting = Lock()
        self._thread: Thread | None = None
        self._loop: Future[asyncio.AbstractEventLoop] = Future()

    def prepare(self) -> None:
        """Make sure that the store is fit to read. Readers need its partition count."""
        if not is_stamped(self.store):
            self._ask(self._layout.refresh).result()
            self._ask(lambda cluster: prepare_store(self.store, cluster, self._layout)).result()

    def send(self, records: Iterable[Record]) -> int:
        sent, sending = 0, self._ask(self._layout.refresh)
        # The next chunk is read while the last is on its way. Only one is, to keep the order.
        for chunk in _chunks(records):
            sending.result()
            sending = self._ask(lambda cluster, chunk=chunk: self._produce(chunk))  # type: ignore[misc]
            sent += len(chunk)
        sending.result()
        return sent

    def status(self) -> list[ShardStatus]:
        self._ask(self._layout.refresh).result()
        places = self._layout.places()
        # Redis first, at one instant. If its outboxes were empty then, the ends that are read
        # afterwards cover all that had been committed, and no record can be missed in flight.
        stored = self._snapshot(places)
        ends = self._ask(lambda cluster: cluster.ends([p.partition for p in places])).result()
        shards = []
        for place, (position, stale, outbox) in zip(places, stored, strict=True):
            end = ends[place.partition]
            if position > end:
                raise StoreError(outside_the_log(place, position, 0, end))
            name = place.processor.name
            shards.append(ShardStatus(name, place.shard, end - position, stale, outbox))
        return shards

    def close(self) -> None:
        if self._thread:
            self._loop.result().call_soon_threadsafe(self._closed.set)
            self._thread.join()

    def _snapshot(self, places: Sequence[Place]) -> list[tuple[int, int, int]]:
        store = self.store
        with store.redis.pipeline() as snapshot:
            snapshot.hmget(store.meta, "rulebook", "rebuilding")
            for place in places:
                snapshot.hmget(store.shard(place.shard), "position", "rulebook")
                snapshot.hlen(store.stale(place.shard)).hlen(store.outbox(place.shard))
            (in_force, rebuilding), *replies = snapshot.execute()
        return [
            (int(at or 0), stale + bool(rebuilding or rulebook not in (None, in_force)), outbox)
            for (at, rulebook), stale, outbox in zip(
                replies[::3], replies[1::3], replies[2::3], strict=True
            )
        ]

    def _ask(self, question: Callable[[Cluster], Awaitable[T]]) -> Future[T]:
        with self._starting:
            if self._thread is None:
                self._thread = Thread(target=loops.run, args=[self._serve()], daemon=True)
                self._thread.start()
        return asyncio.run_coroutine_threadsafe(self._answer(question), self._loop.result())

    async def _serve(self) -> None:
        self._loop.set_result(asyncio.get_running_loop())
        await self._closed.wait()
        for client in (self._producer, self._cluster):
            if client:
                await client.close()

    async def _answer(self, question: Callable[[Cluster], Awaitable[T]]) -> T:
        async with self._connecting:
            if self._cluster is None:
                cluster = Cluster(self._options)
                await cluster.start()
                self._cluster = cluster
            cluster = self._cluster
        return await question(cluster)

    async def _produce(self, chunk: Sequence[Record]) -> None:
        async with self._connecting:
            if self._producer is None:
                producer = Producer(self._options, self._layout)
                await producer.start()
                self._producer = producer
            producer = self._producer
        try:
            await producer.send(outgoing_fact(record, self._layout) for record in chunk)
        except UnavailableError:
            if self._producer is producer:
                self._producer = None
                await producer.close()
            raise


def _chunks(records: Iterable[Record]) -> Iterator[list[Record]]:
    chunk, size = [], 0
    for record in records:
        chunk.append(record)
        size += len(record.value) + 100
        if size > BYTES_PER_SEND:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


@contextmanager
def open_kafka_system(
    settings: Settings, topology: Topology, *, prepared: bool = True
) -> Iterator[KafkaSystem]:
    """Without `prepared`, no server is asked anything yet."""
    with open_store(settings) as store:
        system = KafkaSystem(settings, store, topology)
        try:
            if prepared:
                system.prepare()
            yield system
        finally:
            system.close()
