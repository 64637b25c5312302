"""One partition of one processor: its state, its position, and the commit that keeps them one."""

import time
from collections.abc import Callable, Iterable, Sequence
from decimal import localcontext
from typing import Any, Protocol

import structlog
from redis import RedisError

from embalse.engine.agenda import Agenda
from embalse.engine.outputs import Message, Outputs
from embalse.engine.processor import Context, Job, Processor
from embalse.engine.tables import own_table
from embalse.engine.topology import Topology
from embalse.keys import join, parts_of
from embalse.quantities import EXACT
from embalse.results.base import Result
from embalse.results.pipeline import Fault
from embalse.rules import Rulebook
from embalse.store.keyspace import Command, Store, StoreError
from embalse.store.transaction import current_tenure, transaction
from embalse.telemetry.metrics import timed

OUTPUTS_PER_COMMIT = 4000
JOBS_PER_COMMIT = 1000
SECONDS_PER_COMMIT = 1.0
"""How long jobs may run before they are committed, and input has its turn."""
LONGEST_DELAY_SECONDS = 5.0
"""How long a steady flow of input may put off the stale jobs."""

# For each job and key, the kind and key of every result that it last returned.
_OWNED = own_table("owned", list[tuple[str, str]])
_FAULTS = own_table("faults", bool)

log = structlog.get_logger()


def next_due(has_work_left: bool) -> float:
    """When stale jobs must next have a turn, however much input there is. They take turns."""
    return time.monotonic() + (SECONDS_PER_COMMIT if has_work_left else LONGEST_DELAY_SECONDS)


class FencedError(Exception):
    """The shard's stored state is not what this worker holds. Drop the Shard and open a new one."""


class Outlet(Protocol):
    """How a log takes a shard's records, as part of the shard's commit."""

    public_topics: bool
    """Whether results, entries and rejections go to the log as well as to the Redis views."""

    def commands(self, shard: "Shard", messages: Sequence[Message]) -> Iterable[Command]:
        """Called with the shard's `position` and `commits` as they will be after the commit."""


class Shard:
    """After any exception, a Shard holds uncommitted state and must be dropped."""

    def __init__(
        self,
        store: Store,
        topology: Topology,
        processor: Processor,
        shard_id: str,
        rulebook: Rulebook,
        outlet: Outlet,
        *,
        commits: int | None = None,
    ) -> None:
        """`commits` is how many the caller has seen stored. Any other number is a FencedError."""
        self.id = shard_id
        self.processor = processor
        self.seconds_per_commit = SECONDS_PER_COMMIT
        self._store = store
        self._outlet = outlet
        self._tenure = current_tenure(store)
        self._returned: dict[str, tuple[str, dict[int, tuple[Result, tuple[str, str]]]]] = {}
        """Each job's last key, and by `id` the results that it returned, with kind and key."""
        stored = store.redis.hmget(store.shard(shard_id), "position", "commits", "rulebook")
        self._fence = stored[:2]
        self.position: str | None = None if stored[0] is None else stored[0].decode()
        """Where the log is to be read from next, in the log's own terms."""
        self.commits = int(stored[1] or 0)
        if commits not in (None, self.commits):
            raise FencedError(shard_id)
        out = Outputs(store, topology.routes, rulebook.id, public_topics=outlet.public_topics)
        agenda = Agenda(store, shard_id, list(processor.jobs))
        self.context = Context(store, shard_id, rulebook, agenda, out)
        # Tables are stored only by a commit, and anyone else's would fence this shard.
        self.context.started_empty = not any(stored)
        stale_jobs = self.stale_jobs
        processor.opened(self.context)
        # A new format comes with new parameters, and so with another id.
        if stored[2] is not None and stored[2].decode() != rulebook.id:
            self.refresh()
        elif self.stale_jobs > stale_jobs:
            self._commit()

    @property
    def stale_jobs(self) -> int:
        return len(self.context.agenda)

    def absorb(self, batch: Sequence[Any], position: str, *, recompute: bool = False) -> None:
        """Commit a batch that ends at `position`; with `recompute`, also its first results."""
        with timed(self.processor.name, "absorb"), localcontext(EXACT):
            self.processor.absorb(self.context, batch)
            if recompute:
                self._run_jobs()
            self.position = position
            self._commit()

    def recompute(self) -> None:
        """Commit a bounded share of the stale jobs."""
        with timed(self.processor.name, "recompute"), localcontext(EXACT):
            self._run_jobs()
            self._commit()

    def refresh(self) -> None:
        """Commit the marking of every job as stale."""
        self.amend(self.processor.refresh)

    def amend(self, change: Callable[[Context], None]) -> None:
        """Commit a change that comes from neither the inbox nor a job."""
        with localcontext(EXACT):
            change(self.context)
            self._commit()

    def check(self) -> None:
        """Raise FencedError if the stored state has moved, without waiting for a commit to fail."""
        stored = self._store.redis.hmget(self._store.shard(self.id), "position", "commits")
        if stored != self._fence:
            raise FencedError(self.id)

    def _run_jobs(self) -> None:
        context, deadline = self.context, time.monotonic() + self.seconds_per_commit
        for _ in range(JOBS_PER_COMMIT):
            if not context.agenda or context.out.size >= OUTPUTS_PER_COMMIT:
                return
            name, key, context.span = context.agenda.pop()
            self._run(self.processor.jobs[name], key)
            if time.monotonic() > deadline:
                return

    def _run(self, job: Job, key: str) -> None:
        context = self.context
        context.forget_doubts()
        try:
            returned = job.run(context, *parts_of(key))
            results = None if returned is None else list(map(context.doubted, list(returned)))
        except (RedisError, OSError, MemoryError):
            raise
        except Exception as error:
            # A defect met on one key must not hold up the rest of the market, nor pass unseen.
            log.exception("job failed", shard=self.id, job=job.name, key=parts_of(key))
            context.memo.clear()
            context.put(_FAULTS, "", join(job.name, key), True)
            context.out.publish(self._fault(job, key, repr(error)))
            return
        if context.has_group(_FAULTS, "") and context.get(_FAULTS, "", join(job.name, key)):
            context.put(_FAULTS, "", join(job.name, key), None)
            context.out.void("fault", self._fault(job, key, "").key)
        if results is not None:
            self._replace(job, key, results)

    def _fault(self, job: Job, key: str, error: str) -> Fault:
        subject = " ".join(parts_of(key)) or "all"
        return Fault(processor=self.processor.name, job=job.name, subject=subject, error=error)

    def _replace(self, job: Job, key: str, results: list[Result]) -> None:
        context = self.context
        # Grouped by the start of the key, which for most jobs is a month.
        group = join(job.name, key[:7])
        before = context.get(_OWNED, group, key) or []
        last_key, last = self._returned.get(job.name, (key, {}))
        # Results are frozen, so one that the job returned last time is already as it should be.
        same = last if last_key == key else {}
        named = [same.get(id(result)) or (result, (result.kind, result.key)) for result in results]
        self._returned[job.name] = key, {id(pair[0]): pair for pair in named}
        now = [name for _, name in named]
        for gone in sorted({*before} - {*now}):
            context.out.void(*gone)
        for result in results:
            if id(result) not in same:
                context.out.publish(result)
        if now != before:
            context.put(_OWNED, group, key, now or None)

    def _commit(self) -> None:
        """Write state, stale marks, views, log records and position together, or not at all."""
        store, context = self._store, self.context
        own_key, rulebook_id = store.shard(self.id), context.rules.id
        self.commits += 1
        view_writes, messages = context.out.drain()
        header = ["commits", self.commits, "rulebook", rulebook_id]
        if self.position is not None:
            header += ["position", self.position]
        commands = [
            *context.drain(),
            *context.agenda.drain(),
            *view_writes,
            *self._outlet.commands(self, messages),
            ("HSET", own_key, *header),
        ]
        with transaction(store) as redis:
            _, stored, in_force = redis.ask(
                [
                    ("WATCH", own_key, store.meta),
                    ("HMGET", own_key, "position", "commits"),
                    ("HGET", store.meta, "rulebook"),
                ]
            )
            # Another primary may have got as far as the cache by other commits.
            if stored != self._fence or redis.tenure != self._tenure:
                raise FencedError(self.id)
            if in_force != rulebook_id.encode():
                raise StoreError(wrong_rulebook(in_force, rulebook_id))
            if not redis.transact(commands):
                raise FencedError(self.id)
        position = None if self.position is None else self.position.encode()
        self._fence = [position, str(self.commits).encode()]


def wrong_rulebook(in_force: bytes | None, held: str) -> str:
    if in_force is None:
        return "the store is empty, as if Redis had lost its data: see `embalse rebuild`"
    return (
        f"the store is under rulebook {in_force.decode()} and this worker holds {held}: "
        "start every worker with the same --rules"
    )
