"""Runs the measures and prints their table. Progress goes to standard error."""

import argparse
import os
import platform
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import backfill, memory, pages, running, startup, stores, throughput
from benchmarks.timing import Figure, Method, cpu_ticks, note
from benchmarks.workload import Workload
from embalse.transport.kafka.topics import DEFAULT_PARTITIONS
from tools.stack.deployment import Deployment
from tools.stack.servers import Kafka, RedisServer

PARTS = ("throughput", "running", "backfill", "pages", "startup")


def figures(
    parts: list[str], method: Method, workload: Workload, partitions: int, folder: Path
) -> Iterator[Figure]:
    if "throughput" in parts or "running" in parts:
        with Kafka(folder / "kafka") as kafka, RedisServer(folder / "redis") as redis:

            def deploy() -> Deployment:
                redis.client().flushall()
                return Deployment(kafka, redis, tempfile.mkdtemp(dir=folder))

            if "throughput" in parts:
                yield from throughput.measure(method, workload, deploy, partitions)
            if "running" in parts:
                yield from running.measure(method, workload, deploy, partitions)
    if "backfill" in parts:
        yield from backfill.measure(method, workload, folder)
    if "pages" in parts:
        yield from pages.measure(method, workload, folder)
    if "startup" in parts:
        yield from startup.measure(method)
    if "stores" in parts:
        yield from stores.measure(workload, folder)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument(
        "--only", action="append", choices=[*PARTS, "stores"], help="May be repeated."
    )
    parser.add_argument("--runs", type=int, default=Method.runs)
    parser.add_argument("--seconds", type=float, default=Method.least_seconds)
    parser.add_argument("--plants", type=int, default=Workload.plants)
    parser.add_argument("--days", type=int, default=Workload.days)
    parser.add_argument("--partitions", type=int, default=DEFAULT_PARTITIONS)
    options = parser.parse_args()
    method, workload = Method(options.runs, options.seconds), Workload(options.plants, options.days)
    memory_gb = memory.field_mb("/proc/meminfo", "MemTotal") / 1000
    print(f"{os.cpu_count()} cores, {memory_gb:.0f} GB, Python {platform.python_version()}")
    print(f"{workload}, {method}, {options.partitions} partitions\n")
    print("| Measure | Found | Target | Holds |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory(prefix="embalse-bench-") as folder:
        before = cpu_ticks()
        parts = options.only or list(PARTS)
        for figure in figures(parts, method, workload, options.partitions, Path(folder)):
            print(figure.row(), flush=True)
            # On a shared host, a figure taken while other guests were busy is not worth keeping.
            worked, stolen = (now - then for now, then in zip(cpu_ticks(), before, strict=True))
            note(f"the host withheld {stolen / max(1, worked + stolen):.0%} of the processor time")
            before = cpu_ticks()


main()
