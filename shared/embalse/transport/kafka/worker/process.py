"""A process that runs services on Kafka until it is told to stop.

Its life is a series of sessions. One that loses Kafka is torn down whole and begun again after a
pause, so recovery is the same path as a start, and is tested as often.
"""

import asyncio
import time
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from threading import Event
from typing import Any

import structlog
from redis import RedisError

from embalse.engine.topology import Topology
from embalse.rules import Rulebook
from embalse.settings import Settings
from embalse.store.connection import check_server
from embalse.store.keyspace import Store, StoreError, UnavailableError
from embalse.store.replicas import confirm
from embalse.store.transaction import current_tenure
from embalse.telemetry.health import Health
from embalse.transport.kafka import loops
from embalse.transport.kafka.cluster import open_cluster
from embalse.transport.kafka.connection import client_options
from embalse.transport.kafka.layout import Layout
from embalse.transport.kafka.rulebooks import record_rulebook
from embalse.transport.kafka.safety import check_journal, check_shards, is_stamped, prepare_store
from embalse.transport.kafka.topics import check_topics
from embalse.transport.kafka.worker.backoff import Backoff, passing
from embalse.transport.kafka.worker.group_member import GroupMember
from embalse.transport.kafka.worker_context import WorkerContext
from embalse.transport.leases import Lease, check_in_force

DRAIN_SECONDS = 15
LEAVE_SECONDS = 5
MISSED_ANSWERS = 3
"""How many times in a row the brokers may fail to answer before the session ends."""
SILENT_SECONDS = 20
"""Past this long without an answer from them, readiness fails. An election takes less."""

log = structlog.get_logger()


class Worker:
    def __init__(
        self,
        settings: Settings,
        store: Store,
        topology: Topology,
        services: Sequence[str],
        rulebook: Rulebook,
        health: Health,
    ) -> None:
        self._options = client_options(settings)
        self._session_seconds = settings.session_seconds
        self._check_seconds = min(settings.session_seconds / 4, 2)
        self._store = store
        self._layout = Layout(settings.prefix, topology)
        self._services = services
        self._rulebook = rulebook
        self._health = health
        self._lease = Lease(store, rulebook.id, settings.session_seconds)
        self._members: list[GroupMember] = []
        self._adopted = False
        self._kafka_answered = 0.0
        self._redis_trouble: str | None = None

    def run(self, stop: Event) -> None:
        """Raises StoreError when going on would be unsafe."""
        backoff = Backoff()
        try:
            while not stop.is_set():
                try:
                    loops.run(self._session(stop))
                except (UnavailableError, RedisError) as error:
                    trouble = passing(error)
                    self._health.not_ready, self._health.shards = trouble, ()
                    self._health.beat()
                    backoff.wait(trouble, stop)
        finally:
            with suppress(RedisError):
                self._lease.release()

    async def _session(self, stop: Event) -> None:
        work = asyncio.create_task(self._work())
        try:
            while not stop.is_set() and not work.done():
                await asyncio.wait([work], timeout=0.1)
                self._report()
            if work.done():
                work.result()
            self._health.not_ready = "stopping"
            await _bounded([member.drain() for member in self._members], DRAIN_SECONDS)
        finally:
            work.cancel()
            await asyncio.wait([work], timeout=2 * LEAVE_SECONDS)

    async def _work(self) -> None:
        """Ends only by raising."""
        failure: asyncio.Queue[BaseException] = asyncio.Queue()
        async with open_cluster(self._options) as cluster:
            worker = WorkerContext(self._store, cluster, self._layout, self._rulebook)
            await self._prepare(worker)
            self._kafka_answered = time.monotonic()
            self._members = [
                GroupMember(worker, service, self._session_seconds, failure.put_nowait)
                for service in self._services
            ]
            watches = [self._keep_lease(), self._watch_kafka(worker), self._beat(), _raise(failure)]
            tasks = [asyncio.create_task(watch) for watch in watches]
            try:
                await asyncio.gather(*tasks, *(member.start() for member in self._members))
            finally:
                for task in tasks:
                    task.cancel()
                members, self._members = self._members, []
                await _bounded([member.stop() for member in members], LEAVE_SECONDS)

    async def _prepare(self, worker: WorkerContext) -> None:
        store, cluster, layout = worker.store, worker.cluster, worker.layout
        warnings = await asyncio.to_thread(check_server, store)
        for advice in warnings + await check_topics(cluster, layout):
            log.warning(advice)
        tenure = await asyncio.to_thread(current_tenure, store)
        await prepare_store(store, cluster, layout)
        await check_journal(store, cluster, layout)
        await asyncio.to_thread(self._lease.take)
        await asyncio.to_thread(is_stamped, store)
        # A worker that was cut off while the rules changed must not change them back.
        if not self._adopted:
            await asyncio.to_thread(confirm, store, tenure)
            await record_rulebook(cluster, layout, self._rulebook)
            await asyncio.to_thread(store.adopt, self._rulebook)
            await asyncio.to_thread(confirm, store, tenure)
            self._adopted = True
        await asyncio.to_thread(self._renew)
        log.info("started", services=list(self._services), rulebook=self._rulebook.id)

    def _renew(self) -> None:
        is_stamped(self._store)
        check_in_force(self._store, self._rulebook)
        check_shards(self._store, self._layout)
        self._lease.renew()

    async def _keep_lease(self) -> None:
        """Lanes ride out the loss of Redis by themselves, so the session does not end for it."""
        while True:
            await asyncio.sleep(self._check_seconds)
            try:
                await asyncio.to_thread(self._renew)
                self._redis_trouble = None
            except RedisError as error:
                self._redis_trouble = passing(error)

    async def _watch_kafka(self, worker: WorkerContext) -> None:
        missed = 0
        while True:
            await asyncio.sleep(self._check_seconds)
            try:
                await worker.layout.refresh(worker.cluster)
                await asyncio.gather(*(member.check_lag() for member in self._members))
                missed, self._kafka_answered = 0, time.monotonic()
            # A broker that is starting may not know every topic yet. The next session decides.
            except (UnavailableError, StoreError) as error:
                missed += 1
                if missed == MISSED_ANSWERS or isinstance(error, StoreError):
                    raise UnavailableError(str(error)) from None

    async def _beat(self) -> None:
        while True:
            await asyncio.gather(*(member.turn() for member in self._members))
            self._health.beat()
            await asyncio.sleep(0.5)

    def _report(self) -> None:
        if not self._members:
            self._health.beat()
            return
        troubles = [self._redis_trouble, *(member.not_ready for member in self._members)]
        if (silent := time.monotonic() - self._kafka_answered) > SILENT_SECONDS:
            troubles.append(f"Kafka has not answered for {silent:.0f} seconds")
        self._health.not_ready = next(filter(None, troubles), None)
        self._health.shards = tuple(shard for member in self._members for shard in member.shards)


async def _raise(failure: asyncio.Queue[BaseException]) -> None:
    raise await failure.get()


async def _bounded(steps: Sequence[Coroutine[Any, Any, None]], seconds: float) -> None:
    """Giving up loses nothing: the next holder of a shard sends what is left in its outbox."""
    if steps:
        await asyncio.wait([asyncio.create_task(step) for step in steps], timeout=seconds)
