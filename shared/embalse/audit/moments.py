"""One moment of a system that may be running."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from embalse.audit.errors import BusyError
from embalse.engine.fact_store import FactStore
from embalse.engine.system import ShardStatus, System, caught_up
from embalse.results.journal import GENESIS_HASH, Entry

T = TypeVar("T")


@dataclass(frozen=True)
class Moment:
    """No result changes unless one of these does."""

    position: int
    rulebook: str
    overrides: str
    arrivals: list[int]


def moment(system: System) -> Moment:
    rulebook, arrivals = system.store.rulebook(), FactStore(system.store).arrivals()
    return Moment(system.books.journal_length(), rulebook.id, rulebook.overrides, arrivals)


def hash_at(system: System, position: int) -> str:
    published = system.books.entry(position)
    return Entry.model_validate_json(published).hash if published else GENESIS_HASH


class Patience:
    """A bound on waiting, past which it raises BusyError."""

    def __init__(
        self, seconds: float, report: Callable[[Sequence[ShardStatus]], None] = lambda shards: None
    ) -> None:
        self._seconds = seconds
        self._report = report
        self._deadline: float | None = None

    def wait(self, system: System) -> None:
        def report(shards: Sequence[ShardStatus]) -> None:
            # An inline system also reports after its last step, when the wait is over.
            if not caught_up(shards):
                self.spend(shards)

        system.wait(report)

    def spend(self, shards: Sequence[ShardStatus]) -> None:
        """The time runs from the first call."""
        if self._deadline is None:
            self._deadline = time.monotonic() + self._seconds
        self._report(shards)
        if time.monotonic() >= self._deadline:
            behind = ", ".join(dict.fromkeys(s.processor for s in shards if s.backlog))
            why = f"{behind} had work left" if behind else "facts kept arriving"
            raise BusyError(f"the system did not come to rest in {self._seconds:g} s: {why}")


def at_rest(system: System, patience: Patience, read: Callable[[Moment], T]) -> T:
    """What `read` gives while the system is caught up and takes in nothing new."""
    while True:
        patience.wait(system)
        before = moment(system)
        shards = system.status()
        if caught_up(shards):
            value = read(before)
            if moment(system) == before:
                return value
        patience.spend(shards)
