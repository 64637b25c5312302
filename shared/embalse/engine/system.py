"""A running Embalse, as commands and the gateway see it, whichever log it is on."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from embalse.engine.topology import Topology
from embalse.facts.record import Record
from embalse.store.keyspace import Store, StoreError
from embalse.store.queries import Books


class LostDataError(StoreError):
    """The store lacks something that was published from it."""


@dataclass(frozen=True)
class Soundness:
    """What is known of the store, from the last time that it was compared with the log."""

    compared: bool = True
    loss: str | None = None
    """What it lacks, and the remedy."""


@dataclass(frozen=True)
class ShardStatus:
    processor: str
    shard: str
    lag: int
    """Inbox records not yet absorbed."""
    stale: int
    """Jobs not yet run."""
    outbox: int = 0
    """Commits whose records are not yet on the log."""

    @property
    def backlog(self) -> int:
        return self.lag + self.stale + self.outbox


def caught_up(shards: Iterable[ShardStatus]) -> bool:
    return not any(shard.backlog for shard in shards)


class System(ABC):
    has_worker = True
    """Whether anyone but the caller settles what is sent."""
    publishes = False
    """Whether the log is kept apart from the store, so that either can lose what the other has."""

    def __init__(self, store: Store, topology: Topology) -> None:
        self.store = store
        self.topology = topology
        self.books = Books(store)

    @abstractmethod
    def send(self, records: Iterable[Record]) -> int:
        """Put records on the log. Returns how many, once they are durable."""

    @abstractmethod
    def status(self) -> list[ShardStatus]:
        """Every shard's backlog. All are zero only if everything sent before is settled."""

    def check_published(self) -> None:  # noqa: B027
        """Raise StoreError unless the store and the log agree on what was published."""

    def soundness(self) -> Soundness:
        """For callers that ask often, and must go on when the log does not answer."""
        return Soundness()

    def secure(self) -> None:  # noqa: B027
        """Return once no failover can take back what has been read from the store."""

    def take_in(self) -> None:  # noqa: B027
        """Without a worker, store the facts that are on the log, and calculate nothing."""

    def wait(self, report: Callable[[Sequence[ShardStatus]], None] = lambda shards: None) -> None:
        """Return once every service has caught up, calling `report` until then."""
        while True:
            shards = self.status()
            if caught_up(shards):
                return
            report(shards)
            time.sleep(0.05)
