"""One held partition: its shard, its relay, and the choice between absorbing and recomputing."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import structlog
from redis import RedisError

from embalse.engine.shard import FencedError, Shard, next_due
from embalse.store.keyspace import UnavailableError
from embalse.transport.kafka.layout import Place
from embalse.transport.kafka.outbox import OutboxOutlet
from embalse.transport.kafka.overflow import stands_in
from embalse.transport.kafka.records import MORE_HEADER, items
from embalse.transport.kafka.relay import Relay, open_relay
from embalse.transport.kafka.safety import check_position, is_stamped
from embalse.transport.kafka.worker.backoff import Backoff
from embalse.transport.kafka.worker.consumer import Batch
from embalse.transport.kafka.worker_context import WorkerContext

QUIET_SECONDS = 0.5
"""How long to wait for input that was said to be on its way."""
IDLE_CHECK_SECONDS = 2.0
INPUT_BYTES_PER_COMMIT = 4 << 20
"""Uncompressed. A fetch is bounded as it is stored, and can be many times larger once read."""

T = TypeVar("T")

log = structlog.get_logger()


class PartitionTask:
    def __init__(self, worker: WorkerContext, place: Place, executor: Executor) -> None:
        self.place = place
        self.position: int | None = None
        """Where to read next. None while the shard is not open."""
        self.trouble: str | None = None
        self._worker = worker
        self._executor = executor
        self._batch: Batch | None = None
        self._arrived = asyncio.Event()
        self._taken = asyncio.Event()
        self._draining = False
        self._relay: Relay | None = None

    async def absorb(self, batch: Batch) -> None:
        """Returns once the batch is committed, or dropped to be fetched again."""
        if batch.start == self.position and not self._draining:
            self._batch = batch
            self._taken.clear()
            self._arrived.set()
            await self._taken.wait()

    async def flushed(self) -> None:
        """Returns once Kafka has what was committed. It may never, if the shard is dropped."""
        if self._relay:
            await self._relay.flushed()

    def drain(self) -> None:
        """Make `run` return once what is committed has been sent."""
        self._draining = True
        self._arrived.set()

    async def run(self) -> None:
        """After any failure that may pass, drop all that is in memory and go on from Redis."""
        backoff = Backoff()
        while not self._draining:
            try:
                await self._serve()
                return
            except (FencedError, RedisError, UnavailableError) as error:
                reason = "its stored state moved on" if type(error) is FencedError else str(error)
            finally:
                self.position = self._batch = self._relay = None
                self._taken.set()
            self.trouble = f"{self.place.shard}: {reason}"
            wait = backoff.next_seconds()
            log.warning("shard dropped", shard=self.place.shard, reason=reason, retry_seconds=wait)
            await asyncio.sleep(wait)

    async def _serve(self) -> None:
        worker, place = self._worker, self.place
        await asyncio.to_thread(is_stamped, worker.store)
        async with open_relay(worker.store, worker.cluster, worker.layout, place) as relay:
            stored = await relay.resume()
            position = await check_position(worker.cluster, place, stored.position)
            outlet = OutboxOutlet(worker.store)
            shard = await self._call(self._open_shard, outlet, stored.commits, position)
            self.position, self.trouble, self._relay = position, None, relay
            log.info("shard opened", shard=place.shard, position=position)
            tasks = [
                asyncio.create_task(relay.run()),
                asyncio.create_task(self._work(shard, outlet, relay)),
            ]
            try:
                await next(asyncio.as_completed(tasks))
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)

    def _open_shard(self, outlet: OutboxOutlet, commits: int, position: int) -> Shard:
        shard = self._worker.shard(self.place, outlet, commits)
        if int(shard.position or 0) != position:
            shard.absorb([], str(position))
        return shard

    async def _work(self, shard: Shard, outlet: OutboxOutlet, relay: Relay) -> None:
        expecting = False
        due = next_due(False)
        while not self._draining:
            await relay.room()
            if not shard.stale_jobs:
                due = next_due(False)
            overdue = time.monotonic() > due
            if self._batch and not overdue:
                expecting = await self._take(shard, *self._batch.split(INPUT_BYTES_PER_COMMIT))
            elif shard.stale_jobs and (overdue or not expecting):
                await self._call(shard.recompute)
                due = next_due(True) if overdue else due
            else:
                if not await self._input(QUIET_SECONDS if expecting else IDLE_CHECK_SECONDS):
                    expecting = False
                    await self._call(shard.check)
                continue
            more = expecting or shard.stale_jobs > 0
            relay.submit(outlet.take(), int(shard.position or 0), more=more)
        await relay.drained()

    async def _take(self, shard: Shard, batch: Batch, rest: Batch | None) -> bool:
        """Commit a batch, and keep the rest for the next turn. Returns whether more is coming."""
        expecting = batch.behind or any(MORE_HEADER in r.headers for r in batch.records[-1:])
        if batch.records and stands_in(batch.records[0]):
            batch = replace(batch, records=[await self._worker.cluster.whole(batch.records[0])])
        await self._call(self._absorb, shard, batch, not expecting)
        self.position, self._batch = batch.end, rest
        if rest is None:
            self._taken.set()
        return expecting

    def _absorb(self, shard: Shard, batch: Batch, recompute: bool) -> None:
        shard.absorb(items(self.place, batch.records), str(batch.end), recompute=recompute)

    async def _input(self, seconds: float) -> bool:
        self._arrived.clear()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._arrived.wait(), seconds)
        return self._arrived.is_set()

    async def _call(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._executor, work, *arguments)
