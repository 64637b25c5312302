"""Sends records to the running system, and asks it what a reading needs to know."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from embalse.engine.fact_store import FactStore
from embalse.engine.system import System
from embalse.engine.topology import INTAKE, PRECEDENCE
from embalse.facts.editions import Edition
from embalse.facts.record import Record
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.ingest.catalog.series import DEMAND
from embalse.ingest.holdings import Holdings
from embalse.keys import join
from embalse.transport.embedded.pipeline import InlineSystem
from embalse_cli.reading import tell
from embalse_cli.screen import Screen
from embalse_cli.terminal.progress import Progress

INTAKE_PATIENCE_SECONDS = 30


class SystemHoldings(Holdings):
    remembers = True

    def __init__(self, system: System) -> None:
        self._system = system
        self._redis = system.store.redis
        # Not under `prefix:`, which a rebuild replaces with what the log holds.
        self._downloads = f"{system.store.prefix}.downloads"

    def registry(self, kind: str) -> Iterator[tuple[str, Edition]]:
        for subject in self._facts.subjects(kind):
            for key, editions in self._facts.editions(kind, subject):
                yield from ((key, edition) for edition in editions)

    def has_demand(self, day: str, of_system: bool) -> bool:
        keys = [join(agent, day) for agent in self._agents if (agent == WHOLE_SYSTEM) == of_system]
        held = filter(None, self._facts.editions_on(DEMAND.kind, keys))
        return any(max(editions, key=lambda edition: edition.rank).value for editions in held)

    def editions(self, kind: str, keys: Sequence[str]) -> list[list[Edition]]:
        # No need to wait for intake: what downloads have sent of late is on record.
        return FactStore(self._system.store).editions_on(kind, keys)

    def recall(self, keys: Sequence[str]) -> list[bytes | None]:
        return list(self._redis.hmget(self._downloads, keys)) if keys else []

    def remember(self, entries: Mapping[str, bytes]) -> None:
        if entries:
            self._redis.hset(self._downloads, mapping=entries)

    def forget(self, keys: Sequence[str]) -> None:
        self._redis.hdel(self._downloads, *keys)

    @cached_property
    def _agents(self) -> list[str]:
        return self._facts.subjects(DEMAND.kind)

    @cached_property
    def _facts(self) -> FactStore:
        """Plants that were sent a moment ago count too, so let intake take them in first."""
        system, deadline = self._system, time.monotonic() + INTAKE_PATIENCE_SECONDS
        if isinstance(system, InlineSystem):
            while system.pipeline.absorb():
                pass
        while any(
            s.lag or s.outbox for s in system.status() if s.processor in (INTAKE, PRECEDENCE)
        ):
            if time.monotonic() > deadline:
                tell("warning: intake is behind, so the plants sent last may not be known by name")
                break
            time.sleep(0.05)
        return FactStore(system.store)


def send(
    system: System, records: Iterable[Record], screen: Screen, progress: Progress, wait: bool
) -> bool:
    """Returns whether the facts are settled. They are if no one else is there to settle them."""
    earlier_rejections = system.books.rejection_count()
    system.send(progress.reading(screen.watch(records, keep_bad=True)))
    if not wait and not isinstance(system, InlineSystem):
        return False
    system.wait(progress.settling)
    screen.add_conflicts(system.books.rejections(after=earlier_rejections))
    return True
