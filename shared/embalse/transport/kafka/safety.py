"""The checks that Redis and Kafka still tell the same story. Each failure would pass unseen."""

import asyncio
from typing import NoReturn

from embalse.engine.routes import INTAKE, JOURNAL_TOPIC, LEDGER, shard_id
from embalse.engine.system import LostDataError
from embalse.results.journal import Entry
from embalse.store.keyspace import Store, StoreError
from embalse.store.replicas import check_tenure
from embalse.store.transaction import current_tenure
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.layout import NEW_PREFIX_ADVICE, Layout, Place, changed_partitions
from embalse.transport.kafka.outbox import Mark
from embalse.transport.kafka.records import entry_in

REBUILD_ADVICE = "stop every worker and run `embalse rebuild`"
UNFINISHED_REBUILD = "a rebuild has not finished: wait for it, or run `embalse rebuild` again"


async def prepare_store(store: Store, cluster: Cluster, layout: Layout) -> None:
    """Stamp the store of a new deployment, and refuse one that does not fit the topics."""
    written = [place.partition for place in layout.places() if place.processor.name != INTAKE]
    tenure = await asyncio.to_thread(current_tenure, store)
    # Kafka is asked first: a worker stamps the store before it writes to any topic.
    ends = await cluster.ends([*written, *layout.partitions(JOURNAL_TOPIC)])
    if any(ends.values()) and not await asyncio.to_thread(is_stamped, store):
        await _blame(store, tenure, "Redis is empty, and so behind what was published")
    await asyncio.to_thread(store.initialise, layout.shards, layout.topology.services)
    await asyncio.to_thread(is_stamped, store)
    await asyncio.to_thread(check_shards, store, layout)


def is_stamped(store: Store) -> bool:
    """Whether the store has been used. Raises for one that must not be, as it is."""
    store.check_format()
    stamped, rebuilding = store.redis.hmget(store.meta, "format", "rebuilding")
    if rebuilding:
        raise StoreError(UNFINISHED_REBUILD)
    return stamped is not None


def check_shards(store: Store, layout: Layout) -> None:
    shards = store.redis.hget(store.meta, "partitions")
    if shards is not None and int(shards) != layout.shards:
        raise StoreError(changed_partitions(layout.sharded[0], layout.shards, int(shards)))


async def last_entry(cluster: Cluster, layout: Layout) -> Entry | None:
    """Of the journal's topic."""
    [partition] = layout.partitions(JOURNAL_TOPIC)
    start = (await cluster.starts([partition]))[partition]
    end = await cluster.stable_end(partition)
    reach, last = 4, None
    while last is None and end > start:
        first = max(start, end - reach)
        async for records in cluster.read(partition, first, end):
            last = records[-1] if records else last
        end, reach = first, reach * 8
    return None if last is None else entry_in(last)


def entries_sent(store: Store) -> int:
    """How many entries the topic must have. It is 0 while some may still be in an outbox."""
    # In this order, and in no transaction, which a Redis that is full would refuse.
    held = int(store.redis.llen(store.journal))
    return 0 if store.redis.exists(store.outbox(shard_id(LEDGER, 0))) else held


async def check_journal(store: Store, cluster: Cluster, layout: Layout) -> None:
    """Each server must have every entry that was published. This holds without the marks."""
    # Redis is asked first: what has left the outbox by then must be on the topic afterwards.
    sent = await asyncio.to_thread(entries_sent, store)
    if sent > sum((await cluster.ends(layout.partitions(JOURNAL_TOPIC))).values()):
        raise StoreError(f"Kafka has lost records of the journal: {REBUILD_ADVICE}")
    await _check_last_entry(store, cluster, layout)


async def check_marks(store: Store, cluster: Cluster, layout: Layout) -> None:
    """Raise LostDataError unless Redis has the last commit that each shard has published."""
    places = layout.places()
    tenure = await asyncio.to_thread(current_tenure, store)
    # Kafka is asked first: a commit is in Redis before its mark is set.
    offsets = await asyncio.gather(*(cluster.committed(p.group, p.partition) for p in places))
    marks = {place.shard: Mark.of(offset) for place, offset in zip(places, offsets, strict=True)}
    commits = await asyncio.to_thread(_commits, store, list(marks))
    for (shard, mark), held in zip(marks.items(), commits, strict=True):
        if mark and held < mark.commit:
            await _blame(store, tenure, behind_mark(shard, held, mark))
    if marks[shard_id(LEDGER, 0)] is None:
        await _check_last_entry(store, cluster, layout)


def behind_mark(shard: str, commits: int, mark: Mark) -> str:
    return (
        f"Redis is behind what {shard} has already published (it has commit {commits}, and Kafka "
        f"has commit {mark.commit})"
    )


def _commits(store: Store, shards: list[str]) -> list[int]:
    with store.redis.pipeline(transaction=False) as reads:
        for shard in shards:
            reads.hget(store.shard(shard), "commits")
        return [int(commits or 0) for commits in reads.execute()]


async def _check_last_entry(store: Store, cluster: Cluster, layout: Layout) -> None:
    tenure = await asyncio.to_thread(current_tenure, store)
    if entry := await last_entry(cluster, layout):
        held = await asyncio.to_thread(store.redis.lindex, store.journal, entry.sequence - 1)
        if entry.hash.encode() not in (held or b""):
            lack = f"it lacks the journal's entry {entry.id}"
            await _blame(store, tenure, f"Redis is behind what was already published ({lack})")


async def _blame(store: Store, tenure: int, loss: str) -> NoReturn:
    await asyncio.to_thread(check_tenure, store, tenure)
    if await asyncio.to_thread(store.redis.hexists, store.meta, "rebuilding"):
        raise LostDataError(UNFINISHED_REBUILD)
    raise LostDataError(f"{loss}: {REBUILD_ADVICE}")


async def check_position(cluster: Cluster, place: Place, position: int | None) -> int:
    """Where to read from. Transactions leave gaps, so only the log's two ends can be checked."""
    partition = place.partition
    start = (await cluster.starts([partition]))[partition]
    end = (await cluster.ends([partition]))[partition]
    if position is None:
        # A fact topic may be older than this deployment. An inbox never is.
        position = start if place.processor.name == INTAKE else 0
    if not start <= position <= end:
        raise StoreError(outside_the_log(place, position, start, end))
    return position


def outside_the_log(place: Place, position: int, start: int, end: int) -> str:
    topic, number = place.partition
    cause = (
        f"before the start of {topic}[{number}] ({start}), so records were deleted unread"
        if position < start
        else f"past the end of {topic}[{number}] ({end}), so Kafka lost records or is another one"
    )
    remedy = (
        f"{REBUILD_ADVICE}, then send the lost facts again"
        if place.processor.name == INTAKE
        else NEW_PREFIX_ADVICE
    )
    return f"the position of {place.shard} ({position}) is {cause}: {remedy}"
