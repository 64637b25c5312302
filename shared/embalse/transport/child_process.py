"""A process of our own beside this one, so that work uses another core."""

import os
import subprocess
import sys
from multiprocessing.connection import Connection, Pipe


class ChildProcess:
    """Runs a module, which finds the other end of `pipe` with `parent_pipe`.

    It is neither forked, since its parent has threads, nor spawned by `multiprocessing`, which
    would run a user's script again. It must end with its parent, whose end of the pipe then closes.
    """

    def __init__(self, module: str, *arguments: object, quiet: bool) -> None:
        self.pipe, theirs = Pipe()
        output = subprocess.DEVNULL if quiet else None
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, *map(str, (*arguments, theirs.fileno()))],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def close(self) -> None:
        self.pipe.close()
        self.process.kill()
        self.process.wait()


def parent_pipe() -> Connection:
    return Connection(int(sys.argv[-1]))


def cores() -> int:
    is_known = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if is_known else os.cpu_count() or 1
