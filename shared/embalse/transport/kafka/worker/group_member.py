"""One service in one process: a member of its consumer group, with a lane for each partition."""

import asyncio
import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from aiokafka import TopicPartition

from embalse.engine.topology import INTAKE
from embalse.store.keyspace import UnavailableError
from embalse.transport.kafka.connection import kafka_errors
from embalse.transport.kafka.worker.consumer import Batch, BatchApp
from embalse.transport.kafka.worker.pacing import LONGEST_REST_SECONDS, pacer_for
from embalse.transport.kafka.worker.partition_task import Lane
from embalse.transport.kafka.worker_context import Site

STALL_SECONDS = 90
"""Past this long without a fetch, the group is joined afresh."""


class Member:
    def __init__(
        self,
        site: Site,
        service: str,
        session_seconds: float,
        fail: Callable[[BaseException], None],
    ) -> None:
        self._site = site
        self._service = service
        self._fail = fail
        self._joined = self._draining = False
        self._lanes: dict[TopicPartition, tuple[Lane, asyncio.Task[None]]] = {}
        self._executor = ThreadPoolExecutor(1, service)
        layout = site.layout
        pacer = pacer_for(layout, service)
        self._app = BatchApp(
            layout.group(service), pacer, site.cluster.options, session_seconds, self, self._lost
        )

    async def start(self) -> None:
        with kafka_errors():
            await self._app.start()

    async def drain(self) -> None:
        """Finish the commits in hand, and send all that is committed."""
        self._draining = True
        for lane, _ in self._lanes.values():
            lane.drain()
        if self._lanes:
            await asyncio.wait([task for _, task in self._lanes.values()])

    async def stop(self) -> None:
        """Leave the group, so that another worker takes over at once."""
        self._draining = True
        tasks = [task for _, task in self._lanes.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._executor.shutdown(wait=False, cancel_futures=True)
        await self._app.stop()

    @property
    def shards(self) -> list[str]:
        return [lane.place.shard for lane, _ in self._lanes.values() if lane.position is not None]

    @property
    def not_ready(self) -> str | None:
        if not self._joined:
            return f"{self._service} is joining its consumer group"
        closed = (lane for lane, _ in self._lanes.values() if lane.position is None)
        return next((lane.trouble or f"opening {lane.place.shard}" for lane in closed), None)

    async def turn(self) -> None:
        """Returns once the shards' thread has had a free moment. Raises if fetching has stalled."""
        await asyncio.get_running_loop().run_in_executor(self._executor, int)
        if self._app.crashed or time.monotonic() - self._app.polled > STALL_SECONDS:
            raise UnavailableError(f"the consumer of {self._service} has stalled")

    def assign(self, partitions: Collection[TopicPartition]) -> None:
        """A lane that is kept keeps its cache. Its fence covers whatever it may have missed."""
        if self._draining:
            return
        for partition in self._lanes.keys() - partitions:
            self._lanes.pop(partition)[1].cancel()
        for partition in partitions - self._lanes.keys():
            place = self._site.layout.place(self._service, partition)
            lane = Lane(self._site, place, self._executor)
            task = asyncio.create_task(lane.run())
            task.add_done_callback(self._lane_ended)
            self._lanes[partition] = lane, task
        self._joined = True

    def positions(self) -> dict[TopicPartition, int]:
        lanes = () if self._draining else self._lanes.items()
        return {at: lane.position for at, (lane, _) in lanes if lane.position is not None}

    async def absorb(self, batch: Batch) -> None:
        if batch.partition in self._lanes:
            await self._lanes[batch.partition][0].absorb(batch)

    async def passed_on(self) -> None:
        """Intake's shards all write to one inbox. Read too soon, it would give a batch for each."""
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_REST_SECONDS):
                for lane, _ in list(self._lanes.values()):
                    if lane.place.processor.name == INTAKE:
                        await lane.flushed()

    def _lane_ended(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            self._fail(error)

    def _lost(self, error: Exception) -> None:
        self._fail(UnavailableError(f"the consumer of {self._service} failed: {error!r}"))
