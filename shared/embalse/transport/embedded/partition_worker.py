"""A process that works one partition of a throwaway store, when its parent tells it to."""

import os
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

from embalse.batches import collect_seldom
from embalse.engine.topology import topology
from embalse.errors import EmbalseError
from embalse.store.keyspace import Store
from embalse.transport.embedded.pipeline import Pipeline
from embalse.transport.embedded.server import connect

PROGRAM = "embalse.transport.embedded.partition_worker"


class PartitionWorker:
    """It is neither forked, since its parent has threads, nor spawned by `multiprocessing`, which
    would run a user's script again. It ends with its parent, whose end of the pipe then closes.
    """

    def __init__(self, folder: Path, partition: int) -> None:
        self._pipe, theirs = Pipe()
        self._is_busy = False
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", PROGRAM, folder, f"{partition}", f"{theirs.fileno()}"],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                # A job that fails is told of by its `fault`, and anything else through the pipe.
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )

    def order(self, processor: str | None) -> None:
        """Once it is idle, have it absorb its inboxes, and then run one processor's stale jobs."""
        self.is_idle(None)
        with suppress(OSError):  # The wait for its answer tells why.
            self._pipe.send(processor)
        self._is_busy = True

    def is_idle(self, within_seconds: float | None) -> bool:
        if self._is_busy and self._pipe.poll(within_seconds):
            try:
                failure = self._pipe.recv()
            except (EOFError, OSError):
                failure = f"exit status {self._process.wait()}"
            if failure:
                raise EmbalseError(f"a process that was settling has stopped: {failure}")
            self._is_busy = False
        return not self._is_busy

    def close(self) -> None:
        self._pipe.close()
        self._process.kill()
        self._process.wait()


def main() -> None:
    folder, partition, pipe = Path(sys.argv[1]), int(sys.argv[2]), Connection(int(sys.argv[3]))
    collect_seldom()
    try:
        store = Store(connect(folder))
        pipeline = Pipeline(store, topology(), store.rulebook(), partition)
        while True:
            processor = pipe.recv()
            while pipeline.step(only=processor or ""):
                pass
            pipe.send(None)
    except Exception as error:
        pipe.send(repr(error))


if __name__ == "__main__":
    main()
