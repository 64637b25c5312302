"""A process that works one partition of a throwaway store, when its parent tells it to."""

import sys
from contextlib import suppress
from pathlib import Path

from embalse.batches import collect_seldom
from embalse.engine.topology import topology
from embalse.errors import EmbalseError
from embalse.store.keyspace import Store
from embalse.transport.child_process import ChildProcess, parent_pipe
from embalse.transport.embedded.pipeline import Pipeline
from embalse.transport.embedded.server import connect

PROGRAM = "embalse.transport.embedded.partition_worker"


class PartitionWorker(ChildProcess):
    def __init__(self, folder: Path, partition: int) -> None:
        # A job that fails is told of by its `fault`, and anything else through the pipe.
        super().__init__(PROGRAM, folder, partition, quiet=True)
        self._is_busy = False

    def order(self, processor: str | None) -> None:
        """Once it is idle, have it absorb its inboxes, and then run one processor's stale jobs."""
        self.is_idle(None)
        with suppress(OSError):  # The wait for its answer tells why.
            self.pipe.send(processor)
        self._is_busy = True

    def is_idle(self, within_seconds: float | None) -> bool:
        if self._is_busy and self.pipe.poll(within_seconds):
            try:
                failure = self.pipe.recv()
            except (EOFError, OSError):
                failure = f"exit status {self.process.wait()}"
            if failure:
                raise EmbalseError(f"a process that was settling has stopped: {failure}")
            self._is_busy = False
        return not self._is_busy


def main() -> None:
    folder, partition, pipe = Path(sys.argv[1]), int(sys.argv[2]), parent_pipe()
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
