"""One held partition: its shard, and the choice between absorbing and recomputing."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, TypeVar

from embalse.engine.routes import INTAKE
from embalse.engine.shard import Shard, next_due
from embalse.transport.kafka.layout import Place
from embalse.transport.kafka.outbox import OutboxOutlet, Stored
from embalse.transport.kafka.overflow import stands_in
from embalse.transport.kafka.records import MORE_HEADER, items
from embalse.transport.kafka.relay import Relay
from embalse.transport.kafka.safety import check_position
from embalse.transport.kafka.worker.consumer import Batch
from embalse.transport.kafka.worker_context import WorkerContext

QUIET_SECONDS = 0.5
"""How long to wait for input while the processor's other shards have a backlog."""
PROMISE_SECONDS = 3.0
"""How long to wait for input that was said to be on its way, should its sender have been lost."""
IDLE_CHECK_SECONDS = 2.0
INPUT_BYTES_PER_COMMIT = 4 << 20
"""Uncompressed. A fetch is bounded as it is stored, and can be many times larger once read."""

T = TypeVar("T")


class PartitionTask:
    """After any exception it must be dropped, as its shard must."""

    _shard: Shard

    def __init__(self, worker: WorkerContext, place: Place, executor: Executor) -> None:
        self.place = place
        self.position = 0
        """Where to read next."""
        self.batch: Batch | None = None
        """What was fetched from there."""
        self._worker = worker
        self._executor = executor
        self._outlet = OutboxOutlet(worker.store)
        self._expecting = self._is_promised = False
        self._jobs_due = next_due(False)
        self._check_due = time.monotonic() + IDLE_CHECK_SECONDS

    async def open(self, stored: Stored) -> None:
        self.position = await check_position(self._worker.cluster, self.place, stored.position)
        await self._call(self._open_shard, stored.commits)

    @property
    def due(self) -> float:
        """When it next needs a turn, unless a batch comes first."""
        has_work = self.batch or (self._shard.stale_jobs and not self._expecting)
        return 0 if has_work else self._check_due

    async def turn(self, relay: Relay) -> None:
        """Make at most one commit, and submit its output."""
        shard = self._shard
        if not shard.stale_jobs:
            self._jobs_due = next_due(False)
        overdue = time.monotonic() > self._jobs_due
        if self.batch and not overdue:
            await self._take(*self.batch.split(INPUT_BYTES_PER_COMMIT))
        elif shard.stale_jobs and (overdue or not self._expecting):
            await self._call(shard.recompute)
            if overdue:
                self._jobs_due = next_due(True)
        else:
            self._expecting = self._is_promised = False
            await self._call(shard.check)
        more = self._expecting or shard.stale_jobs > 0
        relay.submit(self.place, self._outlet.take(), self.position, more=more)
        patience = PROMISE_SECONDS if self._is_promised else QUIET_SECONDS
        wait = patience if self._expecting else IDLE_CHECK_SECONDS
        self._check_due = time.monotonic() + wait

    def _open_shard(self, commits: int) -> None:
        self._shard = self._worker.shard(self.place, self._outlet, commits)
        if int(self._shard.position or 0) != self.position:
            self._shard.absorb([], str(self.position))

    async def _take(self, batch: Batch, rest: Batch | None) -> None:
        """Commit a batch, and keep the rest for the next turn."""
        if batch.records:
            is_inbox = self.place.processor.name != INTAKE
            self._is_promised = is_inbox and MORE_HEADER in batch.records[-1].headers
        self._expecting = batch.behind or self._is_promised
        if batch.records and stands_in(batch.records[0]):
            batch = replace(batch, records=[await self._worker.cluster.whole(batch.records[0])])
        await self._call(self._absorb, batch)
        self.position, self.batch = batch.end, rest

    def _absorb(self, batch: Batch) -> None:
        records = items(self.place, batch.records)
        self._shard.absorb(records, str(batch.end), recompute=not self._expecting)

    async def _call(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._executor, work, *arguments)
