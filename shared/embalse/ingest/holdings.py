"""What a reading has to know of the system that its facts are going to."""

import time
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TypeVar

from msgspec import msgpack

from embalse.engine.fact_store import FactStore
from embalse.engine.progress import Progress
from embalse.engine.routes import INTAKE, PRECEDENCE
from embalse.engine.system import System
from embalse.facts.editions import Edition

INTAKE_PATIENCE_SECONDS = 30
PLANT_LIST = "plant list"
"""Where the operator's lists of plants are remembered."""

T = TypeVar("T")


class Holdings:
    """This one holds nothing, as for `settle` and `convert`."""

    remembers = False
    has_registry = True
    """Without one, the operator's codes are all that its facts will ever go by."""

    def registry(self, kind: str) -> Iterable[tuple[str, Edition]]:
        """Every edition about a plant, or about a reservoir, with its key."""
        return ()

    def about(self, kind: str, subject: str) -> Iterable[tuple[str, list[Edition]]]:
        """Each key of one subject, with its editions."""
        return ()

    def editions(self, kind: str, keys: Sequence[str]) -> list[list[Edition]]:
        """The editions on each of some keys, in order of arrival."""
        return [[] for _ in keys]

    def recall(self, keys: Sequence[str]) -> list[bytes | None]:
        """What `remember` was told of earlier downloads."""
        return [None] * len(keys)

    def remember(self, entries: Mapping[str, bytes]) -> None:
        pass

    def forget(self, keys: Sequence[str]) -> None:
        pass

    def recall_as(self, shape: type[T], keys: Sequence[str]) -> list[T | None]:
        """What `keep` was told."""
        found = self.recall(keys)
        return [msgpack.decode(zlib.decompress(one), type=shape) if one else None for one in found]

    def keep(self, entries: Mapping[str, object]) -> None:
        if self.remembers:
            self.remember({k: zlib.compress(msgpack.encode(v), 1) for k, v in entries.items()})


class SystemHoldings(Holdings):
    remembers = True

    def __init__(self, system: System, progress: Progress | None = None) -> None:
        self._progress = progress or Progress()
        self._system = system
        self._redis = system.store.redis
        # Not under `prefix:`, which a rebuild replaces with what the log holds.
        self._downloads = f"{system.store.prefix}.downloads"

    def registry(self, kind: str) -> Iterator[tuple[str, Edition]]:
        for subject in self._facts.subjects(kind):
            for key, editions in self._facts.editions(kind, subject):
                yield from ((key, edition) for edition in editions)

    def about(self, kind: str, subject: str) -> Iterable[tuple[str, list[Edition]]]:
        return self._facts.editions(kind, subject)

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
    def _facts(self) -> FactStore:
        """Plants that were sent a moment ago count too, so let intake take them in first."""
        system, deadline = self._system, time.monotonic() + INTAKE_PATIENCE_SECONDS
        system.take_in()
        while any(
            s.lag or s.outbox for s in system.status() if s.processor in (INTAKE, PRECEDENCE)
        ):
            if time.monotonic() > deadline:
                self._progress.tell(
                    "warning: intake is behind, so the plants sent last may not be known by name"
                )
                break
            time.sleep(0.05)
        return FactStore(system.store)


class TrialHoldings(Holdings):
    """Knows the system's plants. A later `load` never learns of the files read."""

    def __init__(self, system: System) -> None:
        self._held = SystemHoldings(system)

    def registry(self, kind: str) -> Iterator[tuple[str, Edition]]:
        return self._held.registry(kind)

    def recall(self, keys: Sequence[str]) -> list[bytes | None]:
        return [self._held.recall([key])[0] if key == PLANT_LIST else None for key in keys]
