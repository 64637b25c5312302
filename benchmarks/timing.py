"""Medians of runs that last long enough, and the table that they go into."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median


class WrongAnswerError(Exception):
    """A contender's output is not what the workload implies, so its time means nothing."""


def check(holds: bool, what: str) -> None:
    if not holds:
        raise WrongAnswerError(what)


def note(text: str) -> None:
    print(f"  {text}", file=sys.stderr, flush=True)


def cpu_ticks() -> tuple[int, int]:
    """The time that this machine has worked, and the time that its host has withheld from it."""
    user, nice, system, _, _, irq, soft, stolen = map(
        int, Path("/proc/stat").read_text().split()[1:9]
    )
    return user + nice + system + irq + soft, stolen


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


@dataclass(frozen=True)
class Method:
    runs: int = 3
    least_seconds: float = 10

    def seconds(self, name: str, once: Callable[[], float]) -> float:
        """The median, over the runs, of the mean of `once`. A run repeats it until long enough."""
        means = []
        for _ in range(self.runs):
            times = [once()]
            while sum(times) < self.least_seconds:
                times.append(once())
            means.append(sum(times) / len(times))
            note(f"{name}: {means[-1]:.3f} s, the mean of {len(times)}")
        return median(means)


@dataclass(frozen=True)
class Figure:
    measure: str
    found: str
    target: str
    holds: bool

    def row(self) -> str:
        return (
            f"| {self.measure} | {self.found} | {self.target} | {'yes' if self.holds else 'NO'} |"
        )
