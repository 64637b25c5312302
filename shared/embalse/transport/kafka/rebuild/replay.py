"""Rebuilds the store from the topics, without saying anything a second time.

State comes from replaying each inbox with its outputs dropped. The journal and the results'
revisions are not computed again but read back, since the world has already seen them.
"""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from functools import partial

from redis import OutOfMemoryError, RedisError

from embalse.batches import batches
from embalse.engine.outputs import Message
from embalse.engine.processor import Context
from embalse.engine.routes import INTAKE, JOURNAL_TOPIC, LEDGER, PRECEDENCE
from embalse.engine.shard import FencedError, Shard
from embalse.rules import Rulebook
from embalse.store import views
from embalse.store.connection import check_server, explained
from embalse.store.keyspace import Command, Store, StoreError
from embalse.store.replicas import FailoverError, confirm
from embalse.store.transaction import current_tenure
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.fetched import Fetched
from embalse.transport.kafka.layout import Layout, Place
from embalse.transport.kafka.outbox import Mark
from embalse.transport.kafka.producer import open_producer
from embalse.transport.kafka.rebuild.restore import PAGE, restore_views
from embalse.transport.kafka.rebuild.room import check_commands, check_memory
from embalse.transport.kafka.rebuild.steps import Steps
from embalse.transport.kafka.rebuild.survey import Survey
from embalse.transport.kafka.records import entry_in, items
from embalse.transport.kafka.relay import Relay, open_relay
from embalse.transport.kafka.rulebooks import record_rulebook, recorded_rulebooks
from embalse.transport.kafka.safety import check_shards
from embalse.transport.kafka.topics import check_topics
from embalse.transport.kafka.worker_context import WorkerContext
from embalse.transport.leases import REBUILD, Lease

ERA = 10**12
"""Commit numbers jump to the next multiple, so that every earlier backup is seen to be behind."""
LEASE_SECONDS = 10


@dataclass
class Outcome:
    entries: int = 0
    corrected: int = 0
    """Results whose latest revision had not reached Kafka."""
    warnings: list[str] = field(default_factory=list)


class _Silent:
    public_topics = False

    def commands(self, shard: Shard, messages: Sequence[Message]) -> Iterable[Command]:
        return ()


class Rebuild:
    """It may be cut short at any point and run again. Until it ends, the store is refused."""

    def __init__(
        self, store: Store, cluster: Cluster, layout: Layout, say: Callable[[str], None]
    ) -> None:
        self._store = store
        self._cluster = cluster
        self._layout = layout
        self._say = say
        self._steps = Steps(say)
        self._tenure = 0
        self._aftermath = "Nothing was deleted"
        self._outcome = Outcome()

    async def run(self, rulebook: Rulebook | None) -> Outcome:
        """Under the rules that were last in force, unless it is given others."""
        store, cluster, layout = self._store, self._cluster, self._layout
        self._outcome.warnings += check_server(store)
        self._tenure = current_tenure(store)
        store.check_format()
        store.check_services(layout.topology.services)
        await check_topics(cluster, layout)
        check_shards(store, layout)
        try:
            async with AsyncExitStack() as exits:
                await self._check(exits)
                await self._replace(rulebook, exits)
        except OutOfMemoryError:
            raise StoreError(f"Redis is full: raise maxmemory. {self._aftermath}") from None
        except FailoverError as error:
            raise StoreError(f"{error}. {self._aftermath}") from None
        except (FencedError, RedisError) as error:
            reason = explained(error) if isinstance(error, RedisError) else FailoverError()
            raise StoreError(f"{reason}. {self._aftermath}") from None
        self._outcome.entries = store.redis.llen(store.journal)
        return self._outcome

    async def _check(self, exits: AsyncExitStack) -> None:
        """All that can be known to fail, before anything is deleted."""
        store = self._store
        survey = Survey(store, self._cluster, self._layout, self._steps)
        try:
            await self._hold_lease(exits)
        except OutOfMemoryError:
            # For a figure to go by.
            check_memory(store, await survey.run())
            raise
        self._outcome.warnings += await asyncio.to_thread(check_memory, store, await survey.run())
        check_commands(store)
        await self._confirm()

    async def _replace(self, rulebook: Rulebook | None, exits: AsyncExitStack) -> None:
        store, cluster, layout = self._store, self._cluster, self._layout
        producer = await exits.enter_async_context(
            open_producer(cluster.options, layout, f"{layout.prefix}.rebuild")
        )
        self._say("Taking over the shards")
        services = map(layout.places_of, layout.topology.services)
        relays = await asyncio.gather(*(self._take_over(places, exits) for places in services))
        marks = {place: mark for relay in relays for place, mark in relay.marks.items()}
        places = list(marks)
        worker = WorkerContext(store, cluster, layout, await self._start_afresh(rulebook))
        replayed = [*(place.partition for place in places), *layout.partitions(JOURNAL_TOPIC)]
        self._steps.begin("Replaying", sum((await cluster.ends(replayed)).values()))
        positions = {place: await self._replay(worker, place, marks[place]) for place in places}
        self._outcome.corrected = await restore_views(worker, producer, self._steps, self._confirm)
        for place in places:
            worker.shard(place, _Silent(), None).amend(place.processor.replayed)
        await asyncio.gather(*(self._hand_back(relay, positions) for relay in relays))
        await self._confirm()
        store.redis.hdel(store.meta, "rebuilding")
        await self._confirm()

    async def _confirm(self) -> None:
        """Raises if Redis has failed over since the start, and may have lost part of the work."""
        await asyncio.to_thread(confirm, self._store, self._tenure)

    async def _hold_lease(self, exits: AsyncExitStack) -> None:
        lease = Lease(self._store, REBUILD, LEASE_SECONDS)

        async def keep() -> None:
            while True:
                await asyncio.sleep(LEASE_SECONDS / 5)
                lease.renew()

        def release() -> None:
            with suppress(RedisError):
                lease.release()

        self._say("Checking that no worker is running")
        await asyncio.to_thread(lease.take)
        exits.callback(release)
        exits.callback(asyncio.create_task(keep()).cancel)

    async def _take_over(self, places: Sequence[Place], exits: AsyncExitStack) -> Relay:
        """Fence a service's last workers, and send each outbox that can still be trusted."""
        store = self._store
        relay = await exits.enter_async_context(
            open_relay(store, self._cluster, self._layout, places)
        )
        if not store.redis.hexists(store.meta, "rebuilding"):
            for place in places:
                if store.redis.exists(store.shard(place.shard)):
                    with suppress(StoreError):
                        await relay.resume(place)
            await relay.send()
        return relay

    async def _hand_back(self, relay: Relay, positions: Mapping[Place, int]) -> None:
        marks = {
            place: Mark(positions[place], ((mark.commit if mark else 0) // ERA + 1) * ERA)
            for place, mark in relay.marks.items()
        }
        await relay.set_marks(marks)
        for place, mark in marks.items():
            self._store.redis.hset(self._store.shard(place.shard), "commits", mark.commit)

    async def _start_afresh(self, rulebook: Rulebook | None) -> Rulebook:
        store = self._store
        recorded = await recorded_rulebooks(self._cluster, self._layout)
        rulebook = rulebook or Rulebook(next(reversed(recorded.values()), ""))
        await record_rulebook(self._cluster, self._layout, rulebook)
        self._aftermath = "The rebuild has not finished: run it again"
        store.redis.hset(store.meta, "rebuilding", 1)
        await asyncio.to_thread(self._empty)
        store.initialise(self._layout.shards, self._layout.topology.services)
        store.redis.hset(store.rulebooks, mapping=recorded | {rulebook.id: rulebook.overrides})
        store.adopt(rulebook)
        return rulebook

    def _empty(self) -> None:
        store = self._store
        kept = {key.encode() for key in (store.meta, store.rulebooks, store.leases)}
        for keys in batches(store.redis.scan_iter(f"{store.prefix}:*", count=PAGE), PAGE):
            if doomed := set(keys) - kept:
                store.redis.unlink(*doomed)

    async def _replay(self, worker: WorkerContext, place: Place, mark: Mark | None) -> int:
        """Returns the position that the shard's worker will go on from."""
        shard = worker.shard(place, _Silent(), 0)
        is_ledger = place.processor.name == LEDGER
        if is_ledger:
            [journal] = worker.layout.partitions(JOURNAL_TOPIC)
            end = (await worker.cluster.ends([journal]))[journal]
            async for records in self._steps.read(worker.cluster, journal, 0, end):
                await asyncio.to_thread(shard.amend, partial(self._fold, records))
        start, end = await self._reach(place, mark)
        async for records in self._steps.read(worker.cluster, place.partition, start, end):
            await asyncio.to_thread(shard.absorb, items(place, records), str(end))
        shard.absorb([], str(end))
        # What the journal lacks is for the ledger's worker to post, through its outbox.
        while shard.stale_jobs and not is_ledger:
            self._steps.say(f"{place.shard} has {shard.stale_jobs:,} calculations left")
            await asyncio.to_thread(shard.recompute)
        return end

    async def _reach(self, place: Place, mark: Mark | None) -> tuple[int, int]:
        partition = place.partition
        start = (await self._cluster.starts([partition]))[partition]
        end = (await self._cluster.ends([partition]))[partition]
        if place.processor.name not in (INTAKE, PRECEDENCE):
            return start, end
        # These two speak as they absorb, so what lies past the mark is for their workers to say.
        if mark and start <= mark.position <= end:
            return start, mark.position
        if mark:
            self._outcome.warnings.append(
                f"{place.shard} had read up to {mark.position}, and its topic now holds {start} to "
                f"{end}: send again any facts that were lost"
            )
        elif end:
            self._outcome.warnings.append(
                f"the group {place.group} has no offset for {place.shard}, which starts over: "
                "balances will end the same, but may get there through adjusting entries"
            )
        return start, start

    def _fold(self, records: Sequence[Fetched], context: Context) -> None:
        for record in records:
            entry = entry_in(record)
            try:
                self._layout.topology.processors[LEDGER].remember(context, entry)
            except ValueError as error:
                raise StoreError(
                    f"the journal's chain is broken at offset {record.offset}: {error}"
                ) from None
            for command in views.entry_writes(self._store, entry, record.value):
                context.out.write(command)
