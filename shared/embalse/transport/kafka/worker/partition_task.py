"""One held partition: its shard, and the choice between absorbing and recomputing."""

import asyncio
import time
from concurrent.futures import Executor

from embalse.engine.routes import INTAKE
from embalse.engine.shard import Shard, next_due
from embalse.transport.kafka.fetched import Fetched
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


class PartitionTask:
    """After any exception it must be dropped, as its shard must."""

    _shard: Shard

    def __init__(self, worker: WorkerContext, place: Place) -> None:
        self.place = place
        self.position = 0
        """Where to read next."""
        self.batch: Batch | None = None
        """What was fetched from there."""
        self._whole: Fetched | None = None
        """The record that the batch's first stands in for. That one is taken alone."""
        self._worker = worker
        self._outlet = OutboxOutlet(worker.store)
        self._expecting = self._is_promised = False
        self._jobs_due = next_due(False)
        self._check_due = time.monotonic() + IDLE_CHECK_SECONDS

    async def open(self, stored: Stored, executor: Executor) -> None:
        self.position = await check_position(self._worker.cluster, self.place, stored.position)
        await asyncio.wrap_future(executor.submit(self._open_shard, stored.commits))

    @property
    def due(self) -> float:
        """When it next needs a turn, unless a batch comes first."""
        has_work = self.batch or (self._shard.stale_jobs and not self._expecting)
        return 0 if has_work else self._check_due

    @property
    def lacks_record(self) -> bool:
        """Whether its batch begins with a stand-in, whose record `prepare` has yet to read."""
        records = self.batch.records if self.batch else []
        return bool(records) and stands_in(records[0]) and self._whole is None

    async def prepare(self) -> None:
        if self.batch and self.lacks_record:
            self._whole = await self._worker.cluster.whole(self.batch.records[0])

    def turn(self) -> None:
        """Make at most one commit, off the event loop. `submit` must follow."""
        shard, batch = self._shard, self.batch
        if self.lacks_record:
            return
        if not shard.stale_jobs:
            self._jobs_due = next_due(False)
        overdue = time.monotonic() > self._jobs_due
        if batch and not overdue:
            self._take(*batch.split(INPUT_BYTES_PER_COMMIT))
        elif shard.stale_jobs and (overdue or not self._expecting):
            shard.recompute()
            if overdue:
                self._jobs_due = next_due(True)
        else:
            self._expecting = self._is_promised = False
            shard.check()

    def submit(self, relay: Relay) -> None:
        more = self._expecting or self._shard.stale_jobs > 0
        relay.submit(self.place, self._outlet.take(), self.position, more=more)
        patience = PROMISE_SECONDS if self._is_promised else QUIET_SECONDS
        wait = patience if self._expecting else IDLE_CHECK_SECONDS
        self._check_due = time.monotonic() + wait

    def _open_shard(self, commits: int) -> None:
        self._shard = self._worker.shard(self.place, self._outlet, commits)
        if int(self._shard.position or 0) != self.position:
            self._shard.absorb([], str(self.position))

    def _take(self, batch: Batch, rest: Batch | None) -> None:
        """Commit a batch, and keep the rest for the next turn."""
        if batch.records:
            is_inbox = self.place.processor.name != INTAKE
            self._is_promised = is_inbox and MORE_HEADER in batch.records[-1].headers
        self._expecting = batch.behind or self._is_promised
        whole, self._whole = self._whole, None
        records = items(self.place, batch.records if whole is None else [whole])
        self._shard.absorb(records, str(batch.end), recompute=not self._expecting)
        # In this order, since the event loop hands a new batch to a task that has none.
        self.position = batch.end
        self.batch = rest
