"""The long requests that a gateway is answering, and how far each has got."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Literal

from fastapi import Depends, Request
from pydantic import BaseModel, Field

from embalse.audit.moments import Patience
from embalse.engine.progress import Progress
from embalse.engine.system import ShardStatus, caught_up
from embalse.facts.record import Record
from embalse_gateway.access import Caller
from embalse_gateway.errors import ApiError

MAX_UPLOADS = 8
"""Each holds a thread and a temporary file until its turn comes."""

Task = Literal["upload", "what-if"]
Step = Literal["receiving", "queued", "reading", "sending", "settling"]


class Work(BaseModel):
    task: Task
    by: str = Field(description="The name of the token.")
    name: str | None = Field(description="An upload's `name`.")
    step: Step
    file: str | None = Field(default=None, description="The one being read.")
    count: int = Field(default=0, description="Bytes received, facts sent, or the backlog left.")


class Tracker(Progress):
    def __init__(self, work: Work) -> None:
        self.work = work
        self.told: list[str] = []
        self.patience: Patience | None = None

    def at(self, step: Step, count: int = 0, file: str | None = None) -> None:
        self.work = self.work.model_copy(update={"step": step, "count": count, "file": file})

    def tell(self, text: str) -> None:
        self.told.append(text)

    def reading(self, records: Iterable[Record]) -> Iterator[Record]:
        for count, record in enumerate(records):
            if count % 500 == 0:
                self.at("sending", count)
            yield record

    def settling(self, shards: Sequence[ShardStatus]) -> None:
        self.at("settling", sum(shard.backlog for shard in shards))
        if self.patience and not caught_up(shards):
            self.patience.spend(shards)


class Workload:
    def __init__(self) -> None:
        self._trackers: list[Tracker] = []

    def listed(self) -> list[Work]:
        return [tracker.work for tracker in self._trackers.copy()]

    @contextmanager
    def tracking(self, task: Task, caller: Caller, name: str | None = None) -> Iterator[Tracker]:
        if task == "upload" and sum(work.task == task for work in self.listed()) >= MAX_UPLOADS:
            raise ApiError(429, "too many uploads are waiting for their turn")
        tracker = Tracker(Work(task=task, by=caller.name, name=name, step="queued"))
        self._trackers.append(tracker)
        try:
            yield tracker
        finally:
            self._trackers.remove(tracker)


async def _workload(request: Request) -> Workload:
    workload: Workload = request.app.state.workload
    return workload


CurrentWorkload = Annotated[Workload, Depends(_workload)]
