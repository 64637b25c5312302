"""Settles a large batch on several cores: a throwaway store with a process for each partition."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import chain, islice

import msgspec

from embalse.batches import batches
from embalse.engine.routes import PRECEDENCE, shard_id
from embalse.engine.topology import topology
from embalse.facts.record import Record
from embalse.rules import Rulebook
from embalse.store.keyspace import Store
from embalse.store.queries import REJECTIONS_PAGE
from embalse.transport.child_process import cores
from embalse.transport.embedded.folder import throwaway_store
from embalse.transport.embedded.partition_worker import PartitionWorker
from embalse.transport.embedded.pipeline import PACKS_PER_BATCH, InlineSystem
from embalse.transport.embedded.streams import inbox

LEAST_RECORDS = 30_000
"""Fewer are settled before other processes would pay for their start."""
MOST_PARTITIONS = 4
"""More would only wait for the one process that reads the files, and for the one server."""
RECORDS_PER_BATCH = 5000
MOST_PACKS_WAITING = 64
"""With more in a worker's inbox, the files are not read until it has caught up."""


class ParallelSystem(InlineSystem):
    """The caller's thread has the processors with one shard, and the workers have the others."""

    def __init__(self, store: Store, rulebook: Rulebook) -> None:
        super().__init__(store, topology(), rulebook)
        self.workers: list[PartitionWorker] = []

    def send(self, records: Iterable[Record]) -> int:
        """Nothing here outlives a crash, so records go to intake without lying on its log."""
        sent = 0
        for chunk in batches(records, RECORDS_PER_BATCH):
            self.pipeline.feed(chunk)
            sent += len(chunk)
            self.take_in()
            for number, worker in enumerate(self.workers):
                waiting = self.store.redis.xlen(inbox(self.store, shard_id(PRECEDENCE, number)))
                if waiting > MOST_PACKS_WAITING or (
                    waiting >= PACKS_PER_BATCH and worker.is_idle(0)
                ):
                    worker.order(None)
        return sent

    def _steps(self) -> Iterator[None]:
        """Upstream first, as in one process, so the journal is the same.

        Data only flows downstream, so a processor's turn starts with all its input in its inboxes.
        While the workers have theirs, this thread goes on to those that hear nothing from them.
        """
        left = list(self.topology.processors.values())
        while left:
            first = left.pop(0)
            for worker in self.workers:
                worker.order(first.name)
            unfinished = {first.name}
            for later in left[:] if first.by_plant and self.workers else ():
                if later.by_plant or not unfinished <= {*later.ignores}:
                    unfinished.add(later.name)
                    continue
                left.remove(later)
                while self.pipeline.step(only=later.name):
                    yield
            while self.pipeline.step(only=first.name) or not self._are_idle():
                yield
        self._order_rejections()

    def _are_idle(self) -> bool:
        return all(worker.is_idle(0.1) for worker in self.workers)

    def _order_rejections(self) -> None:
        """By file and line, since chance decides which process adds its own first."""
        redis, key = self.store.redis, self.store.rejections
        rejections = redis.lrange(key, 0, -1)
        rejections.sort(key=lambda one: (*msgspec.json.decode(one)["source"].values(), one))
        redis.delete(key)
        for page in batches(rejections, REJECTIONS_PAGE):
            redis.rpush(key, *page)


@contextmanager
def loaded(records: Iterable[Record], rulebook: Rulebook) -> Iterator[InlineSystem]:
    """A system that keeps nothing, and has been sent some records."""
    remaining = iter(records)
    first = list(islice(remaining, LEAST_RECORDS))
    partitions = min(cores(), MOST_PARTITIONS) if len(first) == LEAST_RECORDS else 1
    with throwaway_store() as (store, folder), ExitStack() as exits:
        store.initialise(partitions, topology().services)
        system = ParallelSystem(store, rulebook)
        for number in range(partitions if partitions > 1 else 0):
            system.workers.append(exits.enter_context(closing(PartitionWorker(folder, number))))
        system.send(chain(first, remaining))
        yield system
