"""What a worker measures of its own work."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prometheus_client import Histogram, disable_created_metrics

# Prometheus's text format would carry each `_created` as a series of its own.
disable_created_metrics()  # type: ignore[no-untyped-call]

BATCH_SECONDS = Histogram(
    "embalse_batch_duration_seconds",
    "Time to absorb a batch, or to run a share of the stale jobs, with its commit.",
    ["processor", "phase"],
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60),
)

Timing = tuple[str, str, float]
"""A processor, a phase, and the seconds that it took."""


def observe(timing: Timing) -> None:
    BATCH_SECONDS.labels(*timing[:2]).observe(timing[2])


observers: list[Callable[[Timing], None]] = [observe]
"""A process whose parent serves the metrics puts its own here."""


@contextmanager
def timed(processor: str, phase: str) -> Iterator[None]:
    began = time.perf_counter()
    try:
        yield
    finally:
        for observer in observers:
            observer((processor, phase, time.perf_counter() - began))
