"""Opens the embedded system in a folder, with one owner of its server at a time."""

import fcntl
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from embalse.engine.topology import Topology
from embalse.errors import EmbalseError
from embalse.rules import Rulebook
from embalse.store.keyspace import Store
from embalse.transport.embedded.pipeline import InlineSystem
from embalse.transport.embedded.server import answers, connect, embedded_server
from embalse.transport.embedded.streams import EmbeddedSystem

_POLL_SECONDS = 0.05
_SNAPSHOT = "dump.rdb"


@contextmanager
def throwaway_store() -> Iterator[tuple[Store, Path]]:
    """With its server's folder."""
    with (
        tempfile.TemporaryDirectory(prefix="embalse-") as folder,
        embedded_server(Path(folder), durable=False) as redis,
    ):
        yield Store(redis), Path(folder)


@contextmanager
def throwaway(topology: Topology, rulebook: Rulebook) -> Iterator[InlineSystem]:
    """An empty system that keeps nothing."""
    with throwaway_store() as (store, _):
        yield InlineSystem(store, topology, rulebook)


def set_aside(store: Store, folder: Path) -> None:
    """Saves a throwaway store in a folder, from which it can be `reopened`."""
    store.redis.save()
    shutil.move(Path(store.redis.config_get("dir")["dir"]) / _SNAPSHOT, folder / _SNAPSHOT)


@contextmanager
def reopened(folder: Path, topology: Topology) -> Iterator[EmbeddedSystem]:
    """A store that was set aside, to be read. Nothing that is done to it is kept."""
    if not (folder / _SNAPSHOT).is_file():
        raise EmbalseError(f"the books in {folder} have been deleted: settle again")
    with embedded_server(folder, durable=False) as redis:
        yield EmbeddedSystem(Store(redis), topology)


@contextmanager
def owned_store(folder: Path) -> Iterator[Store]:
    """The folder's store, for the one long-lived process that other commands attach to."""
    with _lock_file(folder, "up.lock") as up, _lock_file(folder, "server.lock") as server:
        # A visiting command holds `up.lock` for an instant, to see whether anyone does.
        for _ in range(10):
            if _try_lock(up):
                break
            time.sleep(_POLL_SECONDS)
        else:
            raise EmbalseError(f"another `embalse up` is already running on {folder}")
        fcntl.flock(server, fcntl.LOCK_EX)
        with embedded_server(folder, durable=True) as redis:
            yield Store(redis)


@contextmanager
def visit(folder: Path, topology: Topology) -> Iterator[EmbeddedSystem]:
    """The folder's system for one command: that of `up`, or else one run for the visit."""
    with _lock_file(folder, "up.lock") as up, _lock_file(folder, "server.lock") as server:
        while not _try_lock(server):
            if _try_lock(up):
                fcntl.flock(up, fcntl.LOCK_UN)
            elif answers(redis := connect(folder)):
                with redis:
                    store = Store(redis)
                    store.check_format()
                    yield EmbeddedSystem(store, topology)
                return
            time.sleep(_POLL_SECONDS)
        with embedded_server(folder, durable=True) as redis:
            store = Store(redis)
            store.check_format()
            yield InlineSystem(store, topology, store.rulebook())


def _lock_file(folder: Path, name: str) -> TextIO:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return (folder / name).open("a")
    except OSError as error:
        raise EmbalseError(f"cannot use {folder} as the data folder: {error.strerror}") from None


def _try_lock(file: TextIO) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
