"""Where `pull` puts facts. Each target also keeps what resuming and superseding need."""

import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from hashlib import blake2b
from pathlib import Path
from typing import Protocol

from embalse.engine.system import System
from embalse.errors import EmbalseError, UsageError
from embalse.facts.record import Record
from embalse.ingest.holdings import Holdings, SystemHoldings
from embalse.ingest.load import Load

TURN_PATIENCE_SECONDS = 600


class Target(Protocol):
    def opened(self) -> AbstractContextManager[Holdings]:
        """Held only while facts are delivered, and never while the operator's service is slow."""

    def deliver(self, records: Iterable[Record], load: Load) -> None:
        """Call it while opened. The facts are durable when it returns."""


class SystemTarget:
    def __init__(self, open_system: Callable[[], AbstractContextManager[System]]) -> None:
        self._open_system = open_system

    @contextmanager
    def opened(self) -> Iterator[Holdings]:
        with self._open_system() as self._system:
            yield SystemHoldings(self._system)

    def deliver(self, records: Iterable[Record], load: Load) -> None:
        load.send(self._system, records, wait=False)


class FileTarget(Holdings):
    """Appends to a file of JSON Lines. Its state is in a hidden SQLite file beside it."""

    remembers = True
    has_registry = False

    def __init__(self, path: Path) -> None:
        if path.is_dir() or not path.parent.is_dir():
            raise UsageError(f"--out {path} must be a file in a folder that exists")
        self._path = path
        self._state = path.with_name(f".{path.name}.pull")

    @contextmanager
    def opened(self) -> Iterator[Holdings]:
        try:
            self._database = sqlite3.connect(self._state, timeout=TURN_PATIENCE_SECONDS)
            with closing(self._database), self._database:
                # Held across commits, or another pull would take our write for an unfinished one.
                self._database.execute("BEGIN EXCLUSIVE")
                self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
                self._database.execute("CREATE TABLE IF NOT EXISTS kept (key PRIMARY KEY, value)")
                self._agree_with_file()
                yield self
        except sqlite3.Error as error:
            raise EmbalseError(f"cannot use {self._state}: {error}") from None

    def deliver(self, records: Iterable[Record], load: Load) -> None:
        # Recorded first, so that the next run cuts off whatever a crash leaves half written.
        self.remember({"unfinished from": b"%d" % self._size()})
        self._database.commit()
        with self._path.open("ab+") as file:
            if file.tell() and os.pread(file.fileno(), 1, file.tell() - 1) != b"\n":
                file.write(b"\n")
            for record in load.checked(filter(self._is_new, records), keep_bad=False):
                file.write(record.value + b"\n")
            file.flush()
            os.fsync(file.fileno())
        self.forget(["unfinished from"])
        self.remember({"size": b"%d" % self._size()})

    def recall(self, keys: Sequence[str]) -> list[bytes | None]:
        rows = (self._database.execute("SELECT value FROM kept WHERE key = ?", (k,)) for k in keys)
        return [next((value for (value,) in row), None) for row in rows]

    def remember(self, entries: Mapping[str, bytes]) -> None:
        self._database.executemany("REPLACE INTO kept VALUES (?, ?)", entries.items())

    def forget(self, keys: Sequence[str]) -> None:
        self._database.executemany("DELETE FROM kept WHERE key = ?", ((key,) for key in keys))

    def _size(self) -> int:
        return self._path.stat().st_size if self._path.exists() else 0

    def _agree_with_file(self) -> None:
        size, unfinished = self.recall(["size", "unfinished from"])
        if self._size() < int(size or 0):  # The user has removed the file, or a part of it.
            self._database.execute("DELETE FROM kept")
        elif unfinished is not None and self._size() > int(unfinished):
            os.truncate(self._path, int(unfinished))
        self.forget(["unfinished from"])

    def _is_new(self, record: Record) -> bool:
        digest = blake2b(record.value, digest_size=16).digest()
        added = self._database.execute("INSERT OR IGNORE INTO kept VALUES (?, NULL)", (digest,))
        return bool(added.rowcount) or record.refusal is not None
