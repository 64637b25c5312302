"""How soon the command line answers."""

from collections.abc import Iterator

from benchmarks.timing import Figure, Method, check, timed
from tools.stack.command import embalse


def _help() -> None:
    check("settle" in embalse("--help").stdout, "the help lists no commands")


def measure(method: Method) -> Iterator[Figure]:
    seconds = method.seconds("--help", lambda: timed(_help))
    yield Figure("`embalse --help`", f"{seconds:.2f} s", "under 0.3 s", seconds < 0.3)
