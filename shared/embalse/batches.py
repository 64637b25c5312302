"""Work in batches."""

import ctypes
import gc
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

_KEPT_BYTES = 32 << 20
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def batches(values: Iterable[T], size: int) -> Iterator[list[T]]:
    """As `itertools.batched` does from Python 3.12."""
    remaining = iter(values)
    while batch := list(islice(remaining, size)):
        yield batch


def collect_seldom() -> None:
    """For a process of our own. A batch makes many objects and few cycles.

    It also frees megabytes, which glibc would hand back to the system only to fault them in again.
    """
    pace_collections(is_backlog=True)
    with suppress(AttributeError):  # Another C library.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _KEPT_BYTES // 4)


def pace_collections(*, is_backlog: bool) -> None:
    """A worker that has caught up makes few objects, and many of them are the clients' cycles.

    Left to pile up as a backlog's may, they would stop it for some 70 ms at a time.
    """
    gc.set_threshold(*((50_000, 20, 20) if is_backlog else (2000, 1, 1000)))


def switch_often() -> None:
    """For a worker on Kafka. Its event loop needs the interpreter for an instant at each step of a
    transaction, and by default would wait 5 ms every time for the thread that is computing.
    """
    sys.setswitchinterval(0.001)
