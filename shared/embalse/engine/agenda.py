"""The jobs that a shard still has to run. It is stored with the batch that made them stale."""

from collections.abc import Iterator, Sequence
from heapq import heapify, heappop, heappush

from embalse.engine.state import hash_writes
from embalse.keys import SEPARATOR
from embalse.store.keyspace import Command, Store

Span = tuple[str, str]
"""The first and last day that changed, as ISO text. Both are "" for a job that takes no days."""


class Agenda:
    """Jobs come out in the order that they were declared, and within a job by key."""

    def __init__(self, store: Store, shard_id: str, job_names: Sequence[str]) -> None:
        self._key = store.stale(shard_id)
        self._names = job_names
        self._ranks = {name: rank for rank, name in enumerate(job_names)}
        self._spans: dict[tuple[int, str], Span] = {}
        self._retired: list[str] = []
        """Marks of jobs that an earlier release had. An upgrade marks all of today's."""
        for field, span in store.redis.hgetall(self._key).items():
            name, _, key = field.decode().partition(SEPARATOR)
            first, _, last = span.decode().partition("/")
            if name in self._ranks:
                self._spans[self._ranks[name], key] = first, last
            else:
                self._retired.append(field.decode())
        self._queue = list(self._spans)
        heapify(self._queue)
        self._changed: set[tuple[int, str]] = set()

    def __len__(self) -> int:
        return len(self._spans)

    def add(self, job: str, key: str, day: str = "") -> None:
        task = self._ranks[job], key
        span = self._spans.get(task)
        if span is None:
            self._spans[task] = day, day
            heappush(self._queue, task)
        elif span[0] <= day <= span[1]:
            return
        else:
            self._spans[task] = min(span[0], day), max(span[1], day)
        self._changed.add(task)

    def pop(self) -> tuple[str, str, Span]:
        task = heappop(self._queue)
        self._changed.add(task)
        return self._names[task[0]], task[1], self._spans.pop(task)

    def drain(self) -> Iterator[Command]:
        changed, self._changed = self._changed, set()
        fields = {
            f"{self._names[task[0]]}{SEPARATOR}{task[1]}": "/".join(span)
            if (span := self._spans.get(task))
            else None
            for task in changed
        }
        retired, self._retired = self._retired, []
        return hash_writes(self._key, fields | dict.fromkeys(retired))
