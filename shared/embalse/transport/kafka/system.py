"""A deployment on Kafka and Redis, as commands and the gateway see it."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from threading import Lock, Thread
from typing import TypeVar

from embalse.engine.system import LostDataError, ShardStatus, Soundness, System, caught_up
from embalse.engine.topology import Topology
from embalse.facts.record import Record
from embalse.settings import Settings
from embalse.store.connection import open_store
from embalse.store.keyspace import Store, StoreError, UnavailableError
from embalse.store.replicas import FailoverError, confirm
from embalse.store.transaction import current_tenure
from embalse.transport.kafka import loops
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.connection import client_options
from embalse.transport.kafka.layout import Layout, Place
from embalse.transport.kafka.producer import Producer
from embalse.transport.kafka.records import outgoing_fact
from embalse.transport.kafka.safety import (
    UNFINISHED_REBUILD,
    check_journal,
    check_marks,
    is_stamped,
    outside_the_log,
    prepare_store,
)

BYTES_PER_SEND = 4 << 20
COMPARE_SECONDS = 1.0
"""How long a comparison of Redis with Kafka stands for those who ask often."""
COMPARISON_PATIENCE_SECONDS = 3.0

T = TypeVar("T")


class KafkaSystem(System):
    """Safe to use from many threads. It connects to Kafka only when it first has to."""

    publishes = True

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
        self._comparing = Lock()
        self._comparison: Future[None] | None = None
        self._comparison_due = 0.0
        self._verdict: tuple[int, Soundness] | None = None
        """The outcome of the last comparison, with the tenure of the primary that it was of."""
        self._compared = 0.0

    def prepare(self) -> None:
        """Make sure that the store is fit to read. Readers need its partition count."""
        if not is_stamped(self.store):
            self._ask(self._layout.refresh).result()
            self._check(lambda cluster: prepare_store(self.store, cluster, self._layout))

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
        if caught_up(shards) or self._verdict_is_old or self._loss:
            self._check(self._compare)
        if self._loss not in (None, UNFINISHED_REBUILD):
            raise LostDataError(self._loss)
        return shards

    def check_published(self) -> None:
        self._check(self._compare)
        if self._loss:
            raise LostDataError(self._loss)
        self._check(lambda cluster: check_journal(self.store, cluster, self._layout))

    def soundness(self) -> Soundness:
        tenure = current_tenure(self.store)
        with self._comparing:
            known = self._verdict is not None and self._verdict[0] == tenure
            last = self._comparison
            if last is None or (last.done() and (self._verdict_is_old or not known)):
                # While Kafka is away, no request should wait for it.
                patience = 0 if last and last.exception() else COMPARISON_PATIENCE_SECONDS
                self._comparison = last = self._ask(self._compare)
                self._comparison_due = time.monotonic() + patience
        wait([last], self._comparison_due - time.monotonic())
        # A loss stands until a comparison clears it. Soundness is only of the server compared.
        of_tenure, verdict = self._verdict or (None, Soundness())
        return verdict if verdict.loss or of_tenure == tenure else Soundness(compared=False)

    def secure(self) -> None:
        confirm(self.store, current_tenure(self.store))
        # What was read may have come from an earlier primary.
        self.check_published()

    def close(self) -> None:
        if self._thread:
            self._loop.result().call_soon_threadsafe(self._closed.set)
            self._thread.join()

    @property
    def _loss(self) -> str | None:
        return self._verdict[1].loss if self._verdict else None

    @property
    def _verdict_is_old(self) -> bool:
        return time.monotonic() - self._compared > COMPARE_SECONDS

    async def _compare(self, cluster: Cluster) -> None:
        store, loss = self.store, None
        tenure = await asyncio.to_thread(current_tenure, store)
        await self._layout.refresh(cluster)
        try:
            await check_marks(store, cluster, self._layout)
        except LostDataError as error:
            loss = str(error)
        if await asyncio.to_thread(store.redis.hexists, store.meta, "rebuilding"):
            loss = UNFINISHED_REBUILD
        self._verdict, self._compared = (tenure, Soundness(loss=loss)), time.monotonic()

    def _check(self, check: Callable[[Cluster], Awaitable[None]]) -> None:
        """A check that a failover spoils is made again, on the new primary."""
        try:
            self._ask(check).result()
        except FailoverError:
            self._ask(check).result()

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
    settings: Settings, topology: Topology, *, prepared: bool = True, patient: bool = False
) -> Iterator[KafkaSystem]:
    """Without `prepared`, no server is asked anything yet. `patient` is `open_store`'s."""
    with open_store(settings, patient=patient) as store:
        system = KafkaSystem(settings, store, topology)
        try:
            if prepared:
                system.prepare()
            yield system
        finally:
            system.close()
