"""Work in batches."""

import gc
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

T = TypeVar("T")


def batches(values: Iterable[T], size: int) -> Iterator[list[T]]:
    """As `itertools.batched` does from Python 3.12."""
    remaining = iter(values)
    while batch := list(islice(remaining, size)):
        yield batch


def collect_seldom() -> None:
    """For a process of our own. A batch makes many objects and few cycles."""
    gc.set_threshold(50_000, 20, 20)
