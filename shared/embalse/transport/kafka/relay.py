"""Carries the outboxes of some shards of one service to Kafka, each record once.

A transaction holds the records and their shards' marks. So whoever holds a shard next fences this
producer, reads the mark, and knows exactly which commits are still to be sent. No transaction
begins until Redis's replicas have all that it speaks of.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field

import structlog
from aiokafka.partitioner import murmur2

from embalse.engine.outputs import Message
from embalse.store.keyspace import Store, StoreError, UnavailableError
from embalse.store.replicas import check_tenure, confirm, primary_of
from embalse.store.transaction import current_tenure
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.layout import Layout, Place
from embalse.transport.kafka.outbox import Mark, Parcel, Stored, discard, read_stored
from embalse.transport.kafka.producer import Producer, open_producer
from embalse.transport.kafka.records import MORE_HEADER, NOTHING_MORE, Outgoing
from embalse.transport.kafka.safety import REBUILD_ADVICE, behind_mark

WAITING_BYTES = 4 << 20
"""Past this much unsent output, the shards wait for Kafka."""
MIRROR_SECONDS = 1.0
"""How often a position that moved without any output is worth a transaction of its own."""

# While replicas are missing, these waits would fill the loop's own few threads.
_waiters = ThreadPoolExecutor(16, "replicas")

log = structlog.get_logger()


@dataclass
class _Progress:
    """How far a shard has got in Redis."""

    position: int
    commit: int
    """The last commit that had records."""
    parcels: list[Parcel] = field(default_factory=list)
    more: bool = False


class Relay:
    def __init__(
        self, store: Store, cluster: Cluster, layout: Layout, producer: Producer, tenure: int
    ) -> None:
        self.marks: dict[Place, Mark | None] = {}
        self._tenure = tenure
        self._store = store
        self._cluster = cluster
        self._layout = layout
        self._producer = producer
        self._progress: dict[Place, _Progress] = {}
        self._promised: dict[str, set[tuple[str, int]]] = defaultdict(set)
        """By processor: the inboxes whose last record from it said that more would follow."""
        self._waiting_bytes = 0
        self._dispatched = asyncio.Event()
        self._sent = asyncio.Event()

    async def read_mark(self, place: Place) -> Mark | None:
        return Mark.of(await self._cluster.committed(place.group, place.partition, stable=True))

    async def resume(self, place: Place) -> Stored:
        """Check the store against the mark, and take up what an earlier holder left unsent.

        `send` must follow before the shard commits again, since it may have no mark yet.
        """
        shard, mark = place.shard, self.marks[place]
        stored = await asyncio.to_thread(read_stored, self._store, shard)
        if disagreement := _disagreement(place, stored, mark):
            if await self.read_mark(place) != mark:
                raise UnavailableError(f"another worker has taken {shard}")
            await asyncio.to_thread(check_tenure, self._store, self._tenure)
            raise StoreError(f"{disagreement}: {REBUILD_ADVICE}")
        if mark is None and stored.position:
            log.warning("the group lost its offset; going on from Redis's", shard=shard)
        commit = mark.commit if mark else stored.commits
        if sent := [parcel for parcel in stored.parcels if parcel.commit <= commit]:
            await asyncio.to_thread(discard, self._store, {shard: sent})
        self._progress[place] = _Progress(0, commit)
        self.submit(place, stored.parcels[len(sent) :], stored.position or 0, more=False)
        return stored

    def submit(self, place: Place, parcels: Sequence[Parcel], position: int, *, more: bool) -> None:
        """Take the output of a shard's every commit up to a position. It waits for `dispatch`."""
        progress = self._progress[place]
        progress.position, progress.more = position, more
        for parcel in parcels:
            progress.parcels.append(parcel)
            progress.commit = parcel.commit
            self._waiting_bytes += parcel.size_bytes

    def dispatch(self) -> None:
        """Have `run` send all that was submitted, as soon as it has no transaction in hand."""
        self._dispatched.set()

    async def room(self) -> None:
        while self._waiting_bytes > WAITING_BYTES:
            await self._next_send()

    async def flushed(self) -> None:
        while self._waiting_bytes:
            await self._next_send()

    async def drained(self) -> None:
        while self._news():
            await self._next_send()

    async def run(self) -> None:
        due, wait = 0.0, None
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    await self._dispatched.wait()
            self._dispatched.clear()
            if (
                self._waiting_bytes
                or self._finished()
                or (time.monotonic() >= due and self._news())
            ):
                await self.send()
                due = time.monotonic() + MIRROR_SECONDS
            wait = max(0, due - time.monotonic()) if self._news() else None

    async def send(self) -> None:
        """One transaction, for every shard that has got past its mark."""
        marks, finished = self._news(), self._finished()
        if not (marks or finished):
            return
        carried = {place: self._progress[place].parcels[:] for place in marks}
        # A processor's shards write to the same inboxes, which go by their last record.
        unfinished = {place.processor.name for place in marks if self._progress[place].more}
        finished |= {place.processor.name for place in marks} - unfinished
        records = [record for place in carried for record in self._records(place, unfinished)]
        for name in finished:
            records += (
                Outgoing(*at, None, NOTHING_MORE, []) for at in self._promised.pop(name, ())
            )
        await self.set_marks(marks, records)
        if sent := {place.shard: parcels for place, parcels in carried.items() if parcels}:
            await asyncio.to_thread(discard, self._store, sent)
        for place, parcels in carried.items():
            del self._progress[place].parcels[: len(parcels)]
            self._waiting_bytes -= sum(parcel.size_bytes for parcel in parcels)
        self._sent.set()

    async def set_marks(
        self, marks: Mapping[Place, Mark], records: Iterable[Outgoing] = ()
    ) -> None:
        if (primary := primary_of(self._store)) and primary.replicas:
            loop = asyncio.get_running_loop()
            await loop.run_in_executor(_waiters, confirm, self._store, self._tenure)
        else:
            # With no replica to wait for, this asks Redis nothing.
            confirm(self._store, self._tenure)
        [group] = {place.group for place in self.marks}
        offsets = {place.partition: mark.as_offset() for place, mark in marks.items()}
        await self._producer.transact(records, offsets, group)
        self.marks |= marks

    def _records(self, place: Place, unfinished: set[str]) -> Iterator[Outgoing]:
        name = place.processor.name
        promised, more = self._promised[name], name in unfinished
        for parcel in self._progress[place].parcels:
            for record in addressed(parcel.messages, self._layout, more=more):
                (promised.add if record.headers else promised.discard)(record[:2])
                yield record

    def _finished(self) -> set[str]:
        """The processors that promised more to some inbox, and turn out to have none."""
        busy = {place.processor.name for place, now in self._progress.items() if now.more}
        return {name for name, inboxes in self._promised.items() if inboxes} - busy

    def _news(self) -> dict[Place, Mark]:
        """The marks that would change if all were sent."""
        marks = ((place, Mark(now.position, now.commit)) for place, now in self._progress.items())
        return {place: mark for place, mark in marks if mark != self.marks[place]}

    async def _next_send(self) -> None:
        self._sent.clear()
        self.dispatch()
        await self._sent.wait()


def _disagreement(place: Place, stored: Stored, mark: Mark | None) -> str | None:
    if mark is None and stored.parcels:
        return (
            f"the group {place.group} has lost its offset for {place.shard}, so its last "
            "commits may or may not have been published"
        )
    if mark and stored.commits < mark.commit:
        return behind_mark(place.shard, stored.commits, mark)
    if mark and mark.commit < stored.sent:
        return (
            f"Kafka has lost records that it took from {place.shard} (it has commit "
            f"{mark.commit}, and acknowledged commit {stored.sent})"
        )
    return None


def addressed(messages: Iterable[Message], layout: Layout, *, more: bool) -> Iterator[Outgoing]:
    for message in messages:
        topic, partition, key = message.topic, message.partition, message.key
        if partition is None:
            # As Java's producer would, so that the topic can be joined with others by key.
            count = layout.count(topic)
            partition = (murmur2(key) & 0x7FFFFFFF) % count if count > 1 else 0
        headers = [MORE_HEADER] if more and key is None else []
        yield Outgoing(topic, partition, key, message.value, headers)


@asynccontextmanager
async def open_relay(
    store: Store, cluster: Cluster, layout: Layout, places: Sequence[Place]
) -> AsyncIterator[Relay]:
    """One shard goes under its own transactional id, and several under their service's.

    Each relay takes its own id first, and then fences those of the other kind. Of two that share a
    shard, the last to take its id therefore fences the other, however their steps interleave.
    """
    shard_ids = [f"{layout.prefix}.{place.shard}" for place in places]
    service_ids = [f"{places[0].group}.all"]
    [own], rivals = (shard_ids, service_ids) if len(places) == 1 else (service_ids, shard_ids)
    tenure = await asyncio.to_thread(current_tenure, store)
    async with open_producer(cluster.options, layout, own) as producer:
        await asyncio.gather(*map(cluster.fence, rivals))
        relay = Relay(store, cluster, layout, producer, tenure)
        # Only after the fencing are the marks sure to stay as they are read.
        marks = await asyncio.gather(*map(relay.read_mark, places))
        relay.marks = dict(zip(places, marks, strict=True))
        yield relay
