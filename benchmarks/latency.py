"""From a fact produced to its journal entry read, while hourly events flow at a steady rate."""

import gc
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from statistics import median, quantiles

from confluent_kafka import Consumer

from benchmarks.feed import Feed, event, reading, values
from benchmarks.timing import Figure, Method, note
from benchmarks.workload import Workload
from embalse_cli.demo.world import fact
from tools.stack.deployment import Deployment

EVENTS_PER_SECOND = 1000

Hour = tuple[str, str, int]


def _read_at(consumer: Consumer, delivered_kwh: dict[Hour, Decimal]) -> dict[Hour, float]:
    """When the entries had first accounted for exactly each hour's metering."""
    seen: dict[Hour, float] = {}
    by_lot: dict[Hour, dict[str, Decimal]] = defaultdict(dict)
    for entry in values(consumer):
        result, now = entry["result"], time.perf_counter()
        for row in result["hours"] if entry["concept"] == "eve_delivery" else ():
            hour = result["plant"], result["day"], row["hour"]
            by_lot[hour][result["lot_day"]] = Decimal(row["kwh"])
            if sum(by_lot[hour].values()) == delivered_kwh.get(hour):
                seen.setdefault(hour, now)
        if len(seen) == len(delivered_kwh):
            break
    return seen


def _one_day(deployment: Deployment, workload: Workload, number: int) -> list[float]:
    """Each seller holds a day of its capacity, so its every metered hour makes an entry."""
    feed, day = Feed(deployment), workload.day(number)
    lot = {"day": workload.day(number - 1), "cop_per_kwh": 300}
    feed.send(
        event(fact("eve_sale", plant=code, kwh=workload.capacities_mw[code] * 24_000, **lot))
        for code in workload.sellers
    )
    feed.send([event(fact("spot_price", day=day, cop_per_kwh=500))])
    deployment.system.wait()
    facts = list(workload.hour_facts(number))
    hours = [(item["plant"], str(day), item["hour"]) for item in facts]
    delivered_kwh = {
        hour: item["kwh"]
        for hour, item in zip(hours, facts, strict=True)
        if item.get("kwh") and item["plant"] in workload.sellers
    }
    events, sent = list(map(event, facts)), dict[Hour, float]()
    # A collection over the harness's own data would be counted as a delay.
    gc.freeze()
    with reading(deployment, "journal", from_now=True) as consumer, ThreadPoolExecutor() as thread:
        read = thread.submit(_read_at, consumer, delivered_kwh)
        started = time.perf_counter() + 1
        for place, (hour, record) in enumerate(zip(hours, events, strict=True)):
            # Timed from when it was due, so that a stalled producer hides no delay.
            due = started + place / EVENTS_PER_SECOND
            time.sleep(max(0, due - time.perf_counter()))
            feed.put(*record)
            sent.setdefault(hour, due)
        feed.send([])
        return [seen - sent[hour] for hour, seen in read.result().items()]


def measure(
    method: Method, deployment: Deployment, workload: Workload, days: Iterator[int]
) -> Figure:
    medians, tails = [], []
    for _ in range(method.runs):
        seconds = _one_day(deployment, workload, next(days))
        medians.append(median(seconds) * 1000)
        tails.append(quantiles(seconds, n=100)[-1] * 1000)
        note(f"latency of {len(seconds)} facts: p50 {medians[-1]:.0f} ms, p99 {tails[-1]:.0f} ms")
    return Figure(
        "From a fact produced to its journal entry read, at 1,000 events a second",
        f"p50 {median(medians):.0f} ms, p99 {median(tails):.0f} ms",
        "p99 under 250 ms",
        median(tails) < 250,
    )
