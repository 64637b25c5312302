"""A deployment that holds the whole workload, with a process for each service."""

import json
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count

from benchmarks import answers, latency, memory
from benchmarks.feed import Feed, event
from benchmarks.timing import Figure, Method, check, note, timed
from benchmarks.workload import RISK_DAYS, Fact, Workload
from embalse_cli.demo.world import fact
from tools.stack.deployment import SERVICES, Deployment

_MONTH_DAYS = 31


class Running:
    def __init__(self, deployment: Deployment, workload: Workload) -> None:
        self.deployment, self.workload, self.feed = deployment, workload, Feed(deployment)
        self.days = count(workload.days)
        self._revisions = count(1)

    def settle(self, facts: Iterable[Fact]) -> float:
        """Seconds from producing the first fact until every service has caught up."""
        events = list(map(event, facts))
        started = time.perf_counter()
        self.feed.send(events)
        self.deployment.system.wait()
        return time.perf_counter() - started

    def check_indices(self, last: int) -> None:
        for key, ihdia in answers.ihdia(self.workload, last).items():
            found = self.deployment.result("outage_index", *key)
            check(found and found["ihdia"] == ihdia, f"the IHdía of {key} is wrong")
        check(not self.deployment.results("fault"), "a calculation failed")

    def new_day(self) -> float:
        number = next(self.days)
        seconds = self.settle(self.workload.day_facts(number))
        self.check_indices(number)
        return seconds

    def correction(self) -> float:
        """A seller's first hour of delivery after the risk is in turn zeroed and restored."""
        market, workload = self.deployment, self.workload
        day = str(workload.day(workload.risk_start + RISK_DAYS))
        first = market.results("eve_delivery", day=day)[0]
        plant, revision = first["plant"], next(self._revisions)
        if revision == 1:
            self._hour = first["hours"][0]
        kwh = 0 if revision % 2 else self._hour["kwh"]
        hour = {"plant": plant, "day": day, "hour": self._hour["hour"]}
        before = market.result("outage_index", plant, workload.day(workload.days))["ihdia_hours"]
        entries = market.books.journal_length()

        seconds = self.settle([fact("metering", kwh=kwh, revision=revision, **hour)])

        after = market.result("outage_index", plant, workload.day(workload.days))["ihdia_hours"]
        check(after[2] - before[2] == (1 if kwh else -1), "the latest index did not follow")
        posted = map(json.loads, market.books.journal(after=entries))
        check(any(entry["adjusts"] for entry in posted), "no adjustment was posted")
        return seconds

    def peak_worker_mb(self) -> float:
        peaks = [memory.peak_mb(worker.process.pid) for worker in self.deployment.workers]
        note(", ".join(f"{name} {mb:.0f} MB" for name, mb in zip(SERVICES, peaks, strict=True)))
        return max(peaks)


@contextmanager
def _loaded(
    deploy: Callable[[], Deployment], workload: Workload, partitions: int
) -> Iterator[Running]:
    with deploy() as deployment:
        running = Running(deployment.create_topics(partitions=partitions), workload)
        running.feed.send(map(event, workload.facts()))
        for service in SERVICES:
            deployment.run(service)
        note(f"{workload.days} days settled on Kafka in {timed(deployment.system.wait):.0f} s")
        running.check_indices(workload.days - 1)
        yield running


def measure(
    method: Method, workload: Workload, deploy: Callable[[], Deployment], partitions: int
) -> Iterator[Figure]:
    def on_one_month() -> float:
        # Each run starts anew, or its own days would soon be most of the history.
        with _loaded(deploy, Workload(workload.plants, _MONTH_DAYS), partitions) as young:
            return Method(1, method.least_seconds).seconds("a day on one month", young.new_day)

    young = Method(method.runs, 0).seconds("a run on one month", on_one_month)
    with _loaded(deploy, workload, partitions) as running:
        redis_mb = running.deployment.store.redis.info("memory")["used_memory_peak"] / 1e6
        old = method.seconds("a day on three years", running.new_day)
        yield Figure(
            "One new day on three years of history, against on one month",
            f"{old:.2f} s against {young:.2f} s: {old / young:.2f}×",
            "at most 2×",
            old <= 2 * young,
        )
        yield latency.measure(method, running.deployment, workload, running.days)
        seconds = method.seconds("a correction", running.correction)
        yield Figure(
            "Correcting one hour two years back", f"{seconds:.2f} s", "within 2 s", seconds <= 2
        )
        worker_mb = running.peak_worker_mb()
    yield Figure(
        "Peak memory for the whole workload",
        f"{worker_mb:.0f} MB in the largest worker, {redis_mb:,.0f} MB in Redis",
        "under 500 MB and 1.5 GB",
        worker_mb < 500 and redis_mb < 1500,
    )
