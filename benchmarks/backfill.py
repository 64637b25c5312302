"""`embalse settle` over day records: its speed, its growth, and what shuffling costs."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random
from statistics import median

from benchmarks import answers, memory
from benchmarks.timing import Figure, Method, check
from benchmarks.untidy import Untidy
from benchmarks.workload import Workload, write
from tools.stack.command import COMMAND, environment


@dataclass
class Backfill:
    workload: Workload
    file: Path
    peak_mb: float = 0
    """Of the command and its Redis server together."""
    balances: list[tuple[str, str]] | None = None

    def settle(self, program: Sequence[str] = COMMAND) -> float:
        out = self.file.with_name("out")
        started = time.perf_counter()
        command = [*program, "settle", str(self.file), "--out", str(out)]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, env=environment(), stdout=quiet, stderr=quiet) as process:
            while process.poll() is None:
                self.peak_mb = max(self.peak_mb, memory.peak_mb(process.pid))
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.25)
        seconds = time.perf_counter() - started
        check(process.returncode == 0, f"settle {self.file.name} failed")
        self._check(out)
        return seconds

    def parse(self) -> float:
        started = time.perf_counter()
        with self.file.open("rb") as lines:
            for line in lines:
                json.loads(line)
        return time.perf_counter() - started

    def _check(self, out: Path) -> None:
        with (out / "outage_index.jsonl").open("rb") as lines:
            found = {(r["plant"], r["day"]): r["ihdia"] for r in map(json.loads, lines)}
        check(len(found) == self.workload.plants * self.workload.days, "an index is missing")
        for last in (self.workload.days // 2, self.workload.days - 1):
            check(answers.ihdia(self.workload, last).items() <= found.items(), "IHdía is wrong")
        rows = map(json.loads, (out / "balance.jsonl").read_bytes().splitlines())
        balances = [(row["account"], row["amount"]) for row in rows]
        check(self.balances in (None, balances) and bool(balances), "the balances differ")
        self.balances = balances


def _against_parsing(title: str, seconds: float, parsing: float, most: int) -> Figure:
    found = f"{seconds:.1f} s against {parsing:.1f} s: {seconds / parsing:.1f}×"
    return Figure(title, found, f"at most {most}×", seconds <= most * parsing)


def measure(method: Method, workload: Workload, folder: Path) -> Iterator[Figure]:
    whole = Backfill(workload, write(workload.facts(), folder / "whole.jsonl"))
    unchecked = [sys.executable, "-m", "benchmarks.unchecked"]
    once = Method(1, method.least_seconds).seconds
    # In turn, since the machine's speed drifts by more than the checks cost.
    runs = [
        (
            once("json.loads", whole.parse),
            once("settle", whole.settle),
            once("settle without the checks", partial(whole.settle, unchecked)),
        )
        for _ in range(method.runs)
    ]
    parsing, seconds, _ = map(median, zip(*runs, strict=True))
    title = "Backfill with `embalse settle`, against `json.loads`"
    yield _against_parsing(title, seconds, parsing, 12)
    cost = median(checked / without for _, checked, without in runs) - 1
    yield Figure("What the checks add to the backfill", f"{cost:.1%}", "at most 10 %", cost <= 0.1)

    real = Untidy(workload.plants, workload.days)
    untidy = Backfill(real, write(real.facts(), folder / "untidy.jsonl"))
    parsing = method.seconds("json.loads, untidy", untidy.parse)
    yield _against_parsing(
        "The same with untidy plants", method.seconds("untidy", untidy.settle), parsing, 25
    )

    tenths = {
        "plants": Workload(workload.plants // 10, workload.days),
        "days": Workload(workload.plants, round(workload.days / 10)),
    }
    for name, tenth in tenths.items():
        part = Backfill(tenth, write(tenth.facts(), folder / "tenth.jsonl"))
        slower = seconds / method.seconds(f"a tenth of the {name}", part.settle)
        larger = whole.peak_mb / part.peak_mb
        found = f"{slower:.1f}× the time, {larger:.1f}× the memory"
        yield Figure(f"Ten times the {name}", found, "at most 12×", max(slower, larger) <= 12)

    lines = whole.file.read_bytes().splitlines(keepends=True)
    Random(workload.seed).shuffle(lines)
    whole.file.write_bytes(b"".join(lines))
    del lines
    ratio = method.seconds("shuffled", whole.settle) / seconds
    yield Figure(
        "The backfill shuffled, against in order", f"{ratio:.2f}×", "at most 2×", ratio <= 2
    )
