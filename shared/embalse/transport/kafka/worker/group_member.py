"""One service in one process: a member of its consumer group, with a task for each partition."""

import asyncio
import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from aiokafka import TopicPartition

from embalse.engine.routes import INTAKE
from embalse.store.keyspace import UnavailableError
from embalse.transport.kafka.connection import kafka_errors
from embalse.transport.kafka.worker import stalls
from embalse.transport.kafka.worker.consumer import Batch, BatchApp
from embalse.transport.kafka.worker.pacing import LONGEST_REST_SECONDS, pacer_for
from embalse.transport.kafka.worker.partition_task import PartitionTask
from embalse.transport.kafka.worker_context import WorkerContext

STALL_SECONDS = 90
"""Past this long without a fetch, the group is joined afresh."""


class GroupMember:
    def __init__(
        self,
        worker: WorkerContext,
        service: str,
        session_seconds: float,
        fail: Callable[[BaseException], None],
    ) -> None:
        self._worker = worker
        self._service = service
        self._fail = fail
        self._joined = self._draining = False
        self._tasks: dict[TopicPartition, tuple[PartitionTask, asyncio.Task[None]]] = {}
        self._executor = ThreadPoolExecutor(1, service)
        layout = worker.layout
        pacer = pacer_for(layout, service)
        self._app = BatchApp(
            layout.group(service), pacer, worker.cluster.options, session_seconds, self, self._lost
        )

    async def start(self) -> None:
        with kafka_errors():
            await self._app.start()

    async def drain(self) -> None:
        """Finish the commits in hand, and send all that is committed."""
        self._draining = True
        for task, _ in self._tasks.values():
            task.drain()
        if self._tasks:
            await asyncio.wait([run for _, run in self._tasks.values()])

    async def stop(self) -> None:
        """Leave the group, so that another worker takes over at once."""
        self._draining = True
        runs = [run for _, run in self._tasks.values()]
        for run in runs:
            run.cancel()
        await asyncio.gather(*runs, return_exceptions=True)
        self._executor.shutdown(wait=False, cancel_futures=True)
        await self._app.stop()

    @property
    def shards(self) -> list[str]:
        return [task.place.shard for task, _ in self._tasks.values() if task.position is not None]

    @property
    def not_ready(self) -> str | None:
        if not self._joined:
            return f"{self._service} is joining its consumer group"
        # A rebalance stops the polls for as long as a session.
        if self._unpolled_seconds > self._app.session_seconds + stalls.UNREADY_SECONDS:
            return f"the consumer of {self._service} has stalled"
        if stall := self._app.stalls.longer_than(stalls.UNREADY_SECONDS):
            return f"the consumer of {self._service} has stalled: {stall}"
        closed = (task for task, _ in self._tasks.values() if task.position is None)
        return next((task.trouble or f"opening {task.place.shard}" for task in closed), None)

    @property
    def _unpolled_seconds(self) -> float:
        return time.monotonic() - self._app.polled

    async def check_lag(self) -> None:
        """Ask the brokers, by another connection, whether the empty polls should have been."""
        if waiting := list(self._app.stalls.waiting):
            self._app.stalls.compare(await self._worker.cluster.stable_ends(waiting))

    async def turn(self) -> None:
        """Returns once the shards' thread has had a free moment. Raises if fetching has stalled."""
        await asyncio.get_running_loop().run_in_executor(self._executor, int)
        if self._app.crashed or self._unpolled_seconds > STALL_SECONDS:
            raise UnavailableError(f"the consumer of {self._service} has stalled")
        if stall := self._app.stalls.longer_than(stalls.REPLACE_SECONDS):
            raise UnavailableError(f"the consumer of {self._service} has stalled: {stall}")

    def assign(self, partitions: Collection[TopicPartition]) -> None:
        """A task that is kept keeps its cache. Its fence covers whatever it may have missed."""
        if self._draining:
            return
        for partition in self._tasks.keys() - partitions:
            self._tasks.pop(partition)[1].cancel()
        for partition in partitions - self._tasks.keys():
            place = self._worker.layout.place(self._service, partition)
            task = PartitionTask(self._worker, place, self._executor)
            run = asyncio.create_task(task.run())
            run.add_done_callback(self._task_ended)
            self._tasks[partition] = task, run
        self._joined = True

    def positions(self) -> dict[TopicPartition, int]:
        tasks = () if self._draining else self._tasks.items()
        return {at: task.position for at, (task, _) in tasks if task.position is not None}

    async def absorb(self, batch: Batch) -> None:
        if batch.partition in self._tasks:
            await self._tasks[batch.partition][0].absorb(batch)

    async def passed_on(self) -> None:
        """Intake's shards all write to one inbox. Read too soon, it would give a batch for each."""
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_REST_SECONDS):
                for task, _ in list(self._tasks.values()):
                    if task.place.processor.name == INTAKE:
                        await task.flushed()

    def _task_ended(self, run: asyncio.Task[None]) -> None:
        if not run.cancelled() and (error := run.exception()):
            self._fail(error)

    def _lost(self, error: Exception) -> None:
        self._fail(UnavailableError(f"the consumer of {self._service} failed: {error!r}"))
