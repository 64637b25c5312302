"""`embalse settle` over day records: its speed, its growth, and what shuffling costs."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from random import Random
from statistics import median

from benchmarks import answers, memory
from benchmarks.timing import Figure, Method, check, note, timed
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


def _parse(file: Path) -> None:
    with file.open("rb") as lines:
        for line in lines:
            json.loads(line)


def measure(method: Method, workload: Workload, folder: Path) -> Iterator[Figure]:
    whole = Backfill(workload, write(workload.facts(), folder / "whole.jsonl"))
    parsing = method.seconds("json.loads", lambda: timed(lambda: _parse(whole.file)))
    seconds = method.seconds("settle", whole.settle)
    yield Figure(
        "Backfill with `embalse settle`, against `json.loads`",
        f"{seconds:.1f} s against {parsing:.1f} s: {seconds / parsing:.1f}×",
        "at most 25×",
        seconds <= 25 * parsing,
    )

    unchecked = [sys.executable, "-m", "benchmarks.unchecked"]
    # In pairs, since the machine's speed drifts by more than the difference.
    ratios = [whole.settle() / whole.settle(unchecked) for _ in range(method.runs)]
    note(f"with the checks, against without: {', '.join(f'{r:.3f}' for r in ratios)}")
    cost = median(ratios) - 1
    yield Figure("What the checks add to the backfill", f"{cost:.1%}", "at most 10 %", cost <= 0.1)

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
