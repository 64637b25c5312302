"""Runs every processor in turn, in one thread, on Redis Streams."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf
from threading import Event

from embalse.batches import batches
from embalse.engine.routes import shard_id
from embalse.engine.shard import SECONDS_PER_COMMIT, Shard, next_due
from embalse.engine.system import ShardStatus
from embalse.engine.topology import Topology
from embalse.facts.record import Record
from embalse.rules import Rulebook
from embalse.store.keyspace import Store
from embalse.store.transaction import ask
from embalse.telemetry.health import Health
from embalse.transport.embedded.streams import EmbeddedSystem, StreamOutlet, inbox, unpack

PACKS_PER_BATCH = 8
RECORDS_PER_ROUND = 10_000
SECONDS_PER_REPORT = 0.05


class Pipeline:
    def __init__(
        self, store: Store, topology: Topology, rulebook: Rulebook, partition: int | None = None
    ) -> None:
        """Where a store has several partitions, each has a pipeline, and one more has the rest."""
        if partition is None:
            store.initialise(1, topology.services)
            store.adopt(rulebook)
        self._store = store
        outlet, is_alone = StreamOutlet(store), store.partitions() == 1
        self._shards = [
            Shard(store, topology, processor, shard_id(name, partition or 0), rulebook, outlet)
            for name, processor in topology.processors.items()
            if is_alone or processor.by_plant == (partition is not None)
        ]
        # Until it `run`s, no input can be kept waiting, and a clock would only make the same
        # files give other revisions from one run to the next.
        self._limit_commits(inf)

    def _limit_commits(self, seconds: float) -> None:
        for shard in self._shards:
            shard.seconds_per_commit = seconds

    def absorb(self) -> bool:
        """Give each processor one batch, if it has one. Returns whether any had."""
        lengths = ask(self._store, [("XLEN", inbox(self._store, s.id)) for s in self._shards])
        # Those past the first that has input may be sent some in this very round.
        first = next((at for at, length in enumerate(lengths) if length), len(lengths))
        absorbed = [self._absorb(shard) for shard in self._shards[first:]]
        return any(absorbed)

    def feed(self, records: Sequence[Record]) -> None:
        """Give intake a batch that is on no log."""
        self._shards[0].absorb(records, "0-0")

    def step(self, only: str | None = None) -> bool:
        """Do a bounded amount of work, with `only` one processor's jobs. Returns if there was any.

        Jobs run only when every inbox is empty, and upstream first, so that no processor
        publishes a figure which input already here would correct.
        """
        allowed = [shard for shard in self._shards if only in (None, shard.processor.name)]
        return self.absorb() or self._recompute(allowed)

    def run(self, stop: Event, health: Health) -> None:
        """Work until told to stop."""
        health.shards, health.not_ready = tuple(shard.id for shard in self._shards), None
        self._limit_commits(SECONDS_PER_COMMIT)
        due = next_due(False)
        while not stop.is_set():
            health.beat()
            if time.monotonic() > due:
                due = next_due(self._give_each_a_turn())
            elif not self.step():
                self._await_input()
                due = next_due(False)

    def _give_each_a_turn(self) -> bool:
        """Neither input nor one service's long work holds up the rest. Returns if any is left."""
        for shard in self._shards[1:]:
            until = time.monotonic() + SECONDS_PER_COMMIT
            while (self._absorb(shard) or self._recompute([shard])) and time.monotonic() < until:
                pass
        return any(shard.stale_jobs for shard in self._shards)

    def _absorb(self, shard: Shard) -> bool:
        entries = self._store.redis.xrange(inbox(self._store, shard.id), count=PACKS_PER_BATCH)
        if entries:
            shard.absorb(unpack(shard.processor.name, entries), entries[-1][0].decode())
        return bool(entries)

    def _recompute(self, shards: Sequence[Shard]) -> bool:
        for shard in shards:
            if shard.stale_jobs:
                shard.recompute()
                return True
        return False

    def _await_input(self) -> None:
        inboxes = {inbox(self._store, s.id): s.position or "0" for s in self._shards}
        self._store.redis.xread(inboxes, count=1, block=200)


class InlineSystem(EmbeddedSystem):
    """An embedded store that has no worker: its caller's thread does the processing."""

    has_worker = False

    def __init__(self, store: Store, topology: Topology, rulebook: Rulebook) -> None:
        super().__init__(store, topology)
        self.pipeline = Pipeline(store, topology, rulebook)

    def send(self, records: Iterable[Record]) -> int:
        sent = 0
        # Absorbing as we go keeps the log short, however large the files are.
        for chunk in batches(records, RECORDS_PER_ROUND):
            sent += super().send(chunk)
            self.take_in()
        return sent

    def take_in(self) -> None:
        while self.pipeline.absorb():
            pass

    def wait(self, report: Callable[[Sequence[ShardStatus]], None] = lambda shards: None) -> None:
        due = -inf
        for _ in self._steps():
            if time.monotonic() > due:
                report(self.status())
                due = time.monotonic() + SECONDS_PER_REPORT

    def _steps(self) -> Iterator[None]:
        """Does the work that is left, and yields after each part of it."""
        while self.pipeline.step():
            yield
