"""One hourly event a record, through to IHdía: each contender is one command, on one broker."""

import gc
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from pathlib import Path
from statistics import median

from confluent_kafka import Consumer

from benchmarks import answers, memory
from benchmarks.feed import Event, Feed, event, reading, values
from benchmarks.timing import Figure, Method, note
from benchmarks.workload import Workload
from tools.stack.command import environment
from tools.stack.deployment import Deployment
from tools.stack.servers import kafka_jars

EMBALSE, STREAMS, BARE = "embalse", "streams", "bare"
_PEERS = {
    STREAMS: ("Kafka Streams with exactly-once", "at least 0.6×", 0.6),
    BARE: ("aiokafka that only consumes and validates", "at least 0.5×", 0.5),
    "quix": ("Quix Streams with exactly-once", "ahead", 1),
    "faust_tables": ("plain Faust with Tables", "10×", 10),
}
_GUESSED_RATES = {"quix": 18_000}
"""Events a second. They size only the first backlog, so that it is seldom too short to count."""
_SPARE = 1.2
"""How much longer than it must a run is meant to last."""
_FIRST_SUMMER_DAYS = 119
_ENOUGH_HOURS_DAYS = 300
"""The peers' job ignores the summers rule, which decides the index between these two backlogs."""
_ROOT = Path(__file__).parents[1]
_QUIX_PYTHON = _ROOT / ".venv/quix/bin/python"

Deploy = Callable[[], Deployment]


@cache
def _events(workload: Workload, number: int) -> list[Event]:
    return [event(fact) for fact in workload.hour_facts(number)]


@cache
def _day_total(workload: Workload, number: int) -> Decimal:
    return Decimal(sum(sum(kwh) + sum(mw) for _, kwh, mw, *_ in workload.readings(number)))


def _total(workload: Workload, days: int) -> str:
    return str(sum(_day_total(workload, number) for number in range(days)))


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


def _peer_command(
    name: str, deployment: Deployment, workload: Workload, partitions: int
) -> list[str]:
    where = [deployment.kafka.address, deployment.prefix]
    if name == STREAMS:
        peers, plants = _ROOT / "benchmarks/peers", Path(deployment.folder) / "plants"
        plants.write_text("".join(f"{code} {mw}\n" for code, mw in workload.capacities_mw.items()))
        jars = f"{kafka_jars(peers / 'pom.xml')}/*"
        return ["java", "-cp", jars, str(peers / "Ihdia.java"), *where, str(plants)]
    python = str(_QUIX_PYTHON) if name == "quix" else sys.executable
    return [python, "-m", f"benchmarks.peers.{name}", *where, str(workload.plants), str(partitions)]


@contextmanager
def _running(
    name: str, deployment: Deployment, workload: Workload, partitions: int
) -> Iterator[subprocess.Popen[bytes]]:
    if name == EMBALSE:
        # Its session must outlast the freeze.
        yield deployment.run("all", session_seconds=120).process
        return
    process = subprocess.Popen(
        _peer_command(name, deployment, workload, partitions),
        cwd=deployment.folder,
        stderr=(Path(deployment.folder) / "peer.log").open("wb"),
        env=environment() | {"PYTHONPATH": f"{_ROOT}:{_ROOT}/shared:{_ROOT}/services"},
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def _run(name: str, deploy: Deploy, workload: Workload, days: int, partitions: int) -> float:
    """Seconds to work off a backlog of days. A first day has warmed the contender up."""
    warm, done = _awaiting(name, workload, 1), _awaiting(name, workload, 1 + days)
    backlog = [_events(workload, number) for number in range(1, 1 + days)]
    # A collection over the backlog would take the harness's core while the clock runs.
    gc.freeze()
    with deploy() as deployment:
        feed = Feed(deployment.create_topics(partitions))
        feed.send([*map(event, workload.plant_facts()), *_events(workload, 0)])
        with (
            _running(name, deployment, workload, partitions) as process,
            reading(deployment, "outage_index") as consumer,
        ):
            warm(consumer)
            # Frozen meanwhile, so that the producer's work is not counted against it.
            family = [process.pid, *memory.children(process.pid)]
            for pid in family:
                os.kill(pid, signal.SIGSTOP)
            feed.send(record for day in backlog for record in day)
            started = time.perf_counter()
            for pid in family:
                os.kill(pid, signal.SIGCONT)
            done(consumer)
            return time.perf_counter() - started


def _backlog_days(name: str, method: Method, workload: Workload, rate: float) -> int:
    """Enough to fill a run at that rate, and to end on a day whose index the contender knows.

    The quick ones all get a long backlog. In a short one, the JVM would still be compiling.
    """
    days = math.ceil(_SPARE * rate * method.least_seconds / (workload.plants * 48))
    is_long = name in (EMBALSE, STREAMS, BARE) or days > _FIRST_SUMMER_DAYS
    return max(days, _ENOUGH_HOURS_DAYS) if is_long else days


def _events_per_second(
    name: str, method: Method, deploy: Deploy, workload: Workload, partitions: int
) -> Iterator[float]:
    """Of one run after another. One that was too short does not count."""
    rate = float(_GUESSED_RATES.get(name, 2000))
    while True:
        days = _backlog_days(name, method, workload, rate)
        seconds = _run(name, deploy, workload, days, partitions)
        rate = days * workload.plants * 48 / seconds
        note(f"{name}: {days} days in {seconds:.1f} s, {rate:,.0f} events a second")
        if seconds >= method.least_seconds:
            yield rate


def measure(
    method: Method, workload: Workload, deploy: Deploy, partitions: int
) -> Iterator[Figure]:
    """The contenders take turns, so that a slow spell of the host does not fall on one alone."""
    names = [STREAMS, EMBALSE, *(name for name in _PEERS if name != STREAMS)]
    runs = {name: _events_per_second(name, method, deploy, workload, partitions) for name in names}
    rounds = [{name: next(runs[name]) for name in names} for _ in range(method.runs)]
    rates = {name: median(found[name] for found in rounds) for name in names}
    for name, (title, target, least) in _PEERS.items():
        ours, theirs = rates[EMBALSE], rates[name]
        found = f"{ours:,.0f} against {theirs:,.0f} a second: {ours / theirs:.2f}×"
        yield Figure(
            f"Hourly events to IHdía, against {title}", found, target, ours > least * theirs
        )
