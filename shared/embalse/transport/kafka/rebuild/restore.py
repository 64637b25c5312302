"""Makes the Redis views say what the topics say, and the topics say what the facts imply."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Sequence

import msgspec

from embalse.batches import batches
from embalse.engine.outputs import Outputs
from embalse.engine.routes import REJECTED_TOPIC
from embalse.keys import join
from embalse.results import wire
from embalse.results.catalog import result_kinds
from embalse.store import views
from embalse.store.keyspace import Command, Store
from embalse.transport.kafka.fetched import Fetched
from embalse.transport.kafka.producer import Producer
from embalse.transport.kafka.rebuild.steps import Steps
from embalse.transport.kafka.relay import addressed
from embalse.transport.kafka.worker_context import WorkerContext

PAGE = 2000

Confirm = Callable[[], Awaitable[None]]
"""Returns once what is in Redis may be published."""


async def restore_views(
    worker: WorkerContext, producer: Producer, steps: Steps, confirm: Confirm
) -> int:
    """The views hold what a replay computed. Returns how many results had to be published.

    A result keeps the revision that was published for it. Where the replay differs, a commit was
    lost before it was sent, so the difference is published now as the next revision.
    """
    store, cluster, layout = worker.store, worker.cluster, worker.layout
    [rejected] = layout.partitions(REJECTED_TOPIC)
    partitions = [rejected, *(p for kind in result_kinds() for p in layout.partitions(kind))]
    starts, ends = await cluster.starts(partitions), await cluster.ends(partitions)
    steps.begin("Restoring the results", sum(ends.values()))
    await asyncio.to_thread(_set_aside, store)
    async for records in steps.read(cluster, rejected, starts[rejected], ends[rejected]):
        pushes = [("RPUSH", store.rejections, record.value) for record in records]
        await asyncio.to_thread(execute, store, pushes)
    corrected = 0
    for kind in result_kinds():
        for partition in layout.partitions(kind):
            async for records in steps.read(cluster, partition, starts[partition], ends[partition]):
                await asyncio.to_thread(_restore_results, store, kind, records)
        corrected += await _publish_differences(worker, producer, kind, confirm)
    return corrected


def execute(store: Store, commands: Iterable[Command]) -> None:
    with store.redis.pipeline(transaction=False) as writes:
        for command in commands:
            writes.execute_command(*command)
        writes.execute()


def _replayed(store: Store, kind: str) -> str:
    return f"{store.prefix}:replayed:{kind}"


def _set_aside(store: Store) -> None:
    store.redis.unlink(store.counts, store.rejections, store.changes)
    for kind in result_kinds():
        store.redis.unlink(*(store.index(kind, first) for first in views.index_orders(kind)))
        if store.redis.exists(store.results(kind)):
            store.redis.rename(store.results(kind), _replayed(store, kind))


def _restore_results(store: Store, kind: str, records: Sequence[Fetched]) -> None:
    latest = {join(*msgspec.json.decode(r.key)): r.value for r in records if r.value}
    if not latest:
        return
    revisions = []
    held = store.redis.hmget(store.results(kind), list(latest))
    for (key, published), before in zip(latest.items(), held, strict=True):
        _, status, revision = wire.unstamped(published)
        _, was, earlier = wire.unstamped(before) if before else (b"", None, 0)
        # If the topic has gained partitions, a key's revisions are in more than one.
        if revision > earlier:
            revisions.append(views.Revision(key, published, status, was))
    if revisions:
        execute(store, views.result_writes(store, kind, revisions))


async def _publish_differences(
    worker: WorkerContext, producer: Producer, kind: str, confirm: Confirm
) -> int:
    store, corrected = worker.store, 0
    out = Outputs(store, worker.layout.topology.routes, worker.rulebook.id, public_topics=True)
    for source in (store.results(kind), _replayed(store, kind)):
        for page in batches(store.redis.hscan_iter(source, count=PAGE), PAGE):
            keys = [key.decode() for key, _ in page]
            replayed = store.redis.hmget(_replayed(store, kind), keys)
            for key, published in zip(keys, replayed, strict=True):
                out.restate(kind, key, published)
            commands, messages = out.drain()
            if messages:
                await confirm()
                await producer.transact(addressed(messages, worker.layout, more=True))
                execute(store, commands)
                corrected += sum(message.topic == kind for message in messages)
            # The loop's turn, in which connections are kept alive and the lease renewed.
            await asyncio.sleep(0)
    store.redis.unlink(_replayed(store, kind))
    return corrected
