"""The shards that share a relay. They take turns, and are opened, dropped and retried together."""

import asyncio
import time
from collections import deque
from collections.abc import Coroutine, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

import structlog
from aiokafka import TopicPartition
from redis import RedisError

from embalse.engine.routes import CHECKS
from embalse.engine.shard import FencedError
from embalse.store.keyspace import UnavailableError
from embalse.transport.kafka.layout import Place
from embalse.transport.kafka.relay import Relay, open_relay
from embalse.transport.kafka.safety import is_stamped
from embalse.transport.kafka.worker.backoff import Backoff
from embalse.transport.kafka.worker.consumer import Batch
from embalse.transport.kafka.worker.partition_task import PartitionTask
from embalse.transport.kafka.worker_context import WorkerContext

LONGEST_ROUND_SECONDS = 0.1
"""Past this long, what some shards have committed does not wait for the others' turns."""
SHORT_TURNS_SECONDS = 0.02
"""Going back to the event loop costs as much as a small batch, so turns this short run together."""

log = structlog.get_logger()


class ShardSet:
    def __init__(
        self, worker: WorkerContext, name: str, places: Sequence[Place], executor: Executor
    ) -> None:
        self.tasks: dict[TopicPartition, PartitionTask] = {}
        """Empty while the shards are not open."""
        self.trouble = f"opening {name}"
        """Why they are not."""
        self._worker = worker
        self._name = name
        self._places = places
        self._executor = executor
        self._arrived = asyncio.Event()
        self._taken = asyncio.Event()
        self._taken.set()
        self._draining = False
        self._relay: Relay | None = None

    def hand(self, batches: Iterable[Batch]) -> None:
        """Give each shard its batch, if that begins at its position."""
        for batch in batches:
            task = self.tasks.get(batch.partition)
            if task and batch.start == task.position and not (task.batch or self._draining):
                task.batch = batch
                self._taken.clear()
                self._arrived.set()

    async def taken(self) -> None:
        """Returns once the batches are committed, or dropped to be fetched again."""
        await self._taken.wait()

    async def flushed(self) -> None:
        """Returns once Kafka has what was committed. It may never, if the shards are dropped."""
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
                moved = type(error) is FencedError
                reason = f"the stored state of {error} moved on" if moved else str(error)
            finally:
                self.tasks, self._relay = {}, None
                self._taken.set()
            self.trouble = f"{self._name}: {reason}"
            wait = backoff.next_seconds()
            log.warning("shard dropped", shard=self._name, reason=reason, retry_seconds=wait)
            await asyncio.sleep(wait)

    async def _serve(self) -> None:
        worker, places = self._worker, self._places
        await asyncio.to_thread(is_stamped, worker.store)
        async with open_relay(worker.store, worker.cluster, worker.layout, places) as relay:
            stored = {place: await relay.resume(place) for place in places}
            await relay.send()
            tasks = [PartitionTask(worker, place) for place in places]
            for task in tasks:
                await task.open(stored.pop(task.place), self._executor)
                log.info("shard opened", shard=task.place.shard, position=task.position)
            self.tasks, self._relay = {task.place.partition: task for task in tasks}, relay
            await _until_one_ends(relay.run(), self._work(tasks, relay))

    async def _work(self, tasks: Sequence[PartitionTask], relay: Relay) -> None:
        """In each round every shard that needs a turn has one, and one transaction carries all."""
        while not self._draining:
            self._arrived.clear()
            began = time.monotonic()
            due = deque(task for task in tasks if task.due <= began)
            while due:
                await relay.room()
                if self._draining:
                    break
                # It is slow, and comes last in its service. The others' output need not wait.
                if due[0].place.processor.name == CHECKS:
                    relay.dispatch()
                await due[0].prepare()
                for task in await asyncio.wrap_future(self._executor.submit(_take_turns, due)):
                    task.submit(relay)
                if not any(task.batch for task in tasks):
                    self._taken.set()
                if time.monotonic() > began + LONGEST_ROUND_SECONDS:
                    relay.dispatch()
            relay.dispatch()
            if (wait := min(task.due for task in tasks) - time.monotonic()) > 0:
                with suppress(TimeoutError):
                    async with asyncio.timeout(wait):
                        await self._arrived.wait()
        await relay.drained()


def _take_turns(due: deque[PartitionTask]) -> list[PartitionTask]:
    """The first, and those that follow while turns are short. Returns those that have had one."""
    until, done = time.monotonic() + SHORT_TURNS_SECONDS, list[PartitionTask]()
    while not done or (due and time.monotonic() < until and due[0].place.processor.name != CHECKS):
        done.append(due.popleft())
        done[-1].turn()
    return done


async def _until_one_ends(*steps: Coroutine[Any, Any, None]) -> None:
    running = [asyncio.create_task(step) for step in steps]
    try:
        await next(asyncio.as_completed(running))
    finally:
        for task in running:
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)
