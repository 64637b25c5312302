"""One service in one process: a member of its consumer group, and the shards that it holds."""

import asyncio
import time
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from aiokafka import TopicPartition

from embalse.store.keyspace import UnavailableError
from embalse.transport.kafka.connection import kafka_errors
from embalse.transport.kafka.worker import stalls
from embalse.transport.kafka.worker.consumer import Batch, BatchApp
from embalse.transport.kafka.worker.pacing import LONGEST_REST_SECONDS, pacer_for
from embalse.transport.kafka.worker.partition_task import PartitionTask
from embalse.transport.kafka.worker.shard_set import ShardSet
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
        self._sets: dict[frozenset[TopicPartition], tuple[ShardSet, asyncio.Task[None]]] = {}
        self._executor = ThreadPoolExecutor(1, service)
        layout = worker.layout
        self._pacer = pacer_for(layout, service)
        self._app = BatchApp(
            layout.group(service),
            self._pacer,
            worker.cluster.options,
            session_seconds,
            self,
            self._lost,
        )

    async def start(self) -> None:
        with kafka_errors():
            await self._app.start()

    async def drain(self) -> None:
        """Finish the commits in hand, and send all that is committed."""
        self._draining = True
        for shards, _ in self._sets.values():
            shards.drain()
        if self._sets:
            await asyncio.wait([run for _, run in self._sets.values()])

    async def stop(self) -> None:
        """Leave the group, so that another worker takes over at once."""
        self._draining = True
        runs = [run for _, run in self._sets.values()]
        for run in runs:
            run.cancel()
        await asyncio.gather(*runs, return_exceptions=True)
        self._executor.shutdown(wait=False, cancel_futures=True)
        await self._app.stop()

    @property
    def shards(self) -> list[str]:
        return [task.place.shard for task in self._open_tasks]

    @property
    def _open_tasks(self) -> list[PartitionTask]:
        return [task for shards, _ in self._sets.values() for task in shards.tasks.values()]

    @property
    def not_ready(self) -> str | None:
        if not self._joined:
            return f"{self._service} is joining its consumer group"
        # A rebalance stops the polls for as long as a session.
        if self._unpolled_seconds > self._app.session_seconds + stalls.UNREADY_SECONDS:
            return f"the consumer of {self._service} has stalled"
        if stall := self._app.stalls.longer_than(stalls.UNREADY_SECONDS):
            return f"the consumer of {self._service} has stalled: {stall}"
        return next((shards.trouble for shards, _ in self._sets.values() if not shards.tasks), None)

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
        """A set that is kept keeps its caches. Its fences cover whatever it may have missed.

        A service has one transactional id for several shards, so only a worker that holds them all
        makes one set of them. That matters only to progress: any two holders fence each other.
        """
        if self._draining:
            return
        layout, held = self._worker.layout, frozenset(partitions)
        holds_all = held >= {place.partition for place in layout.places_of(self._service)}
        wanted = {held} if holds_all else {frozenset([partition]) for partition in held}
        for key in self._sets.keys() - wanted:
            self._sets.pop(key)[1].cancel()
        processors = layout.topology.services[self._service]
        for key in wanted - self._sets.keys():
            places = [layout.place(self._service, partition) for partition in sorted(key)]
            places.sort(key=lambda place: processors.index(place.processor))
            name = places[0].shard if len(places) == 1 else self._service
            shards = ShardSet(self._worker, name, places, self._executor)
            run = asyncio.create_task(shards.run())
            run.add_done_callback(self._task_ended)
            self._sets[key] = shards, run
        self._pacer.shares_transactions = holds_all
        self._joined = True

    def positions(self) -> dict[TopicPartition, int]:
        tasks = () if self._draining else self._open_tasks
        return {task.place.partition: task.position for task in tasks}

    async def absorb(self, batches: Sequence[Batch]) -> None:
        sets = [shards for shards, _ in self._sets.values()]
        for shards in sets:
            shards.hand(batches)
        for shards in sets:
            await shards.taken()

    async def passed_on(self) -> None:
        """What is read during a transaction could only wait for it, as a small batch."""
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_REST_SECONDS):
                for shards, _ in list(self._sets.values()):
                    await shards.flushed()

    def _task_ended(self, run: asyncio.Task[None]) -> None:
        if not run.cancelled() and (error := run.exception()):
            self._fail(error)

    def _lost(self, error: Exception) -> None:
        self._fail(UnavailableError(f"the consumer of {self._service} failed: {error!r}"))
