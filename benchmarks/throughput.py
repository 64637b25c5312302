"""One hourly event a record, through to IHdía: each contender in one process, on one broker."""

import math
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from statistics import median

from confluent_kafka import Consumer

from benchmarks import answers
from benchmarks.feed import Event, Feed, event, reading, values
from benchmarks.timing import Figure, Method, note
from benchmarks.workload import Workload
from tools.stack.command import environment
from tools.stack.deployment import Deployment

EMBALSE, BARE = "embalse", "bare"
_PEERS = {
    "faust_tables": ("plain Faust with Tables", "10×", 10),
    "quix": ("Quix Streams with exactly-once", "ahead", 1),
    BARE: ("aiokafka that only consumes and validates", "at least 1/3", 1 / 3),
}
_ROOT = Path(__file__).parents[1]
_QUIX_PYTHON = _ROOT / ".venv/quix/bin/python"


@cache
def _events(workload: Workload, number: int) -> list[Event]:
    return [event(fact) for fact in workload.hour_facts(number)]


def _total(workload: Workload, days: int) -> str:
    readings = (reading for number in range(days) for reading in workload.readings(number))
    return str(sum(sum(kwh) + sum(mw) for _, kwh, mw in readings))


def _awaiting(name: str, workload: Workload, days: int) -> Callable[[Consumer], None]:
    """Returns once the contender has published the right answer for the last of these days."""
    wanted = {_total(workload, days)} if name == BARE else set()
    indices = {} if name == BARE else answers.ihdia(workload, days - 1)

    def wait(consumer: Consumer) -> None:
        wrong = set(indices)
        for value in values(consumer):
            if "total" in value:
                wanted.discard(value["total"])
            elif (key := (value["plant"], value["day"])) in indices:
                (wrong.discard if value["ihdia"] == indices[key] else wrong.add)(key)
            if not wrong and not wanted:
                return

    return wait


@contextmanager
def _running(name: str, deployment: Deployment, plants: int) -> Iterator[subprocess.Popen[bytes]]:
    if name == EMBALSE:
        yield deployment.run("all", session_seconds=120).process
        return
    arguments = [f"benchmarks.peers.{name}", deployment.kafka.address, deployment.prefix, plants]
    process = subprocess.Popen(
        [_QUIX_PYTHON if name == "quix" else sys.executable, "-m", *map(str, arguments)],
        cwd=deployment.folder,
        stderr=(Path(deployment.folder) / "peer.log").open("wb"),
        env=environment() | {"PYTHONPATH": f"{_ROOT}:{_ROOT}/shared:{_ROOT}/services"},
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def _run(name: str, deploy: Callable[[], Deployment], workload: Workload, days: int) -> float:
    """Seconds to work off a backlog of days. A first day has warmed the contender up."""
    warm, done = _awaiting(name, workload, 1), _awaiting(name, workload, 1 + days)
    backlog = [_events(workload, number) for number in range(1, 1 + days)]
    with deploy() as deployment:
        feed = Feed(deployment.create_topics(partitions=1))
        feed.send([*map(event, workload.plant_facts()), *_events(workload, 0)])
        with (
            _running(name, deployment, workload.plants) as process,
            reading(deployment, "outage_index") as consumer,
        ):
            warm(consumer)
            # Frozen meanwhile, so that the producer's work is not counted against it.
            process.send_signal(signal.SIGSTOP)
            feed.send(record for day in backlog for record in day)
            started = time.perf_counter()
            process.send_signal(signal.SIGCONT)
            done(consumer)
            return time.perf_counter() - started


def events_per_second(
    name: str, method: Method, deploy: Callable[[], Deployment], workload: Workload
) -> float:
    rates, days = list[float](), 3
    while len(rates) < method.runs:
        seconds = _run(name, deploy, workload, days)
        rate = days * workload.plants * 48 / seconds
        note(f"{name}: {days} days in {seconds:.1f} s, {rate:,.0f} events a second")
        if seconds >= method.least_seconds:
            rates.append(rate)
        else:
            days = math.ceil(days * 1.25 * method.least_seconds / seconds)
    return median(rates)


def measure(
    method: Method, workload: Workload, deploy: Callable[[], Deployment]
) -> Iterator[Figure]:
    ours = events_per_second(EMBALSE, method, deploy, workload)
    for name, (title, target, least) in _PEERS.items():
        theirs = events_per_second(name, method, deploy, workload)
        found = f"{ours:,.0f} against {theirs:,.0f} a second: {ours / theirs:.2f}×"
        yield Figure(
            f"Hourly events to IHdía, against {title}", found, target, ours > least * theirs
        )
