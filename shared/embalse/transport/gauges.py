"""Metrics that are read from the store and the log when Prometheus asks for them.

Prometheus holds floats, so these figures are for watching. The books hold the exact ones.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, time
from itertools import islice
from typing import Any

import msgspec
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from embalse.days import BOGOTA
from embalse.engine.system import System
from embalse.results.catalog import result_kinds, result_model
from embalse.store.keyspace import Store
from embalse.store.queries import Books
from embalse.store.replicas import primary_of

MOST_PLANTS = 1000
"""The most series that a per-plant metric has. The market has a few hundred plants."""

_CONDITIONS = ("normal", "vigilance", "risk")
_DIRECTIONS = ("CO>PA", "PA>CO")


def gauge(
    name: str, text: str, labels: Sequence[str], samples: Iterable[tuple[Any, ...]]
) -> Metric:
    """Each sample is its labels, then its value. An unknown value has no sample."""
    family = GaugeMetricFamily(f"embalse_{name}", text, labels=labels)
    for *names, value in samples:
        if value is not None:
            family.add_metric(names, float(value))
    return family


def backlog(system: System, services: Sequence[str]) -> Iterator[Metric]:
    """Every shard of these services, held here or not, so that a shard with no worker shows."""
    topology = system.topology.services
    service_of = {p.name: name for name in services for p in topology.get(name, ())}
    shards = [s for s in system.status() if s.processor in service_of] if service_of else []
    for name, field, text in (
        ("shard_lag_records", "lag", "Records in the shard's inbox that it has not absorbed."),
        ("shard_stale_jobs", "stale", "Calculations that the shard still has to run."),
        ("shard_outbox_commits", "outbox", "Commits whose records are not yet on the log."),
    ):
        rows = ((service_of[s.processor], s.processor, s.shard, getattr(s, field)) for s in shards)
        yield gauge(name, text, ["service", "processor", "shard"], rows)


def replication(store: Store | None) -> Iterator[Metric]:
    """`store` is None while Redis does not answer."""
    primaries = [primary] if store and (primary := primary_of(store)) else []
    text = "Replicas that keep up with Redis's primary."
    yield gauge("redis_replicas", text, [], ((p.replicas_in_step,) for p in primaries))
    text = "Replicas that must have a commit before it is published."
    yield gauge("redis_replicas_required", text, [], ((p.replicas,) for p in primaries))


def _intake(books: Books) -> Iterator[Metric]:
    yield CounterMetricFamily(
        "embalse_rejections", "Records that were refused.", books.rejection_count()
    )
    found = Counter({("held", "above_limit"): 0})
    for (severity, check, _), count in books.finding_counts().items():
        found[severity, check] += count
    samples = ((*labels, count) for labels, count in found.items())
    yield gauge("findings", "Current findings.", ["severity", "check"], samples)
    days = books.latest_days().items()
    yield gauge(
        "latest_fact_day_timestamp_seconds",
        "Start, in Bogotá, of the latest day that a kind of fact has spoken of.",
        ["kind"],
        ((kind, datetime.combine(day, time(), BOGOTA).timestamp()) for kind, day in days),
    )


def _ledger(books: Books) -> Iterator[Metric]:
    yield CounterMetricFamily(
        "embalse_journal_entries", "Entries in the journal.", books.journal_length()
    )
    counts = books.counts()
    samples = (
        (kind, status, counts.get(kind, {}).get(status, 0))
        for kind in result_kinds()
        for status in ("final", "provisional")
    )
    yield gauge("results", "Current results.", ["kind", "status"], samples)


def _outage(books: Books) -> Iterator[Metric]:
    text = "The plant's IHdía on the latest day that has one."
    yield gauge("ihdia_ratio", text, ["plant"], _by_plant(books, "outage_index", "ihdia"))


def _risk(books: Books) -> Iterator[Metric]:
    now = _latest(books, "system_condition").get("condition")
    samples = [(condition, condition == now) for condition in _CONDITIONS] if now else []
    text = "1 for the system's latest condition, and 0 for the others."
    yield gauge("system_condition", text, ["condition"], samples)


def _eve(books: Books) -> Iterator[Metric]:
    text = "Energy that the plant has sold and stored, and not yet delivered."
    yield gauge("eve_balance_kwh", text, ["plant"], _by_plant(books, "eve_balance", "kwh"))
    text = "The ΔPEVE that the latest month carries into the next."
    yield gauge("eve_carry_cop", text, [], [(_latest(books, "eve_month").get("carry_cop"),)])


def _link(books: Books) -> Iterator[Metric]:
    flow = _latest(books, "link_flow")
    known = _DIRECTIONS if flow.get("mw") is not None else ()
    samples = ((way, flow["mw"] if way == flow["direction"] else 0) for way in known)
    text = "Flow on the Colombia–Panama link in the latest hour decided."
    yield gauge("link_flow_mw", text, ["direction"], samples)


FIGURES: dict[str, Callable[[Books], Iterator[Metric]]] = {
    "intake": _intake,
    "outage": _outage,
    "risk": _risk,
    "eve": _eve,
    "link": _link,
    "ledger": _ledger,
}
"""What each service reports of the market as a whole."""


def _latest(books: Books, kind: str) -> dict[str, Any]:
    return next(_last_of_each(books, kind), {})


def _by_plant(books: Books, kind: str, field: str) -> Iterator[tuple[str, str]]:
    results = islice(_last_of_each(books, kind), MOST_PLANTS)
    return ((result["plant"], result[field]) for result in results)


def _last_of_each(books: Books, kind: str) -> Iterator[dict[str, Any]]:
    """The last result for each value of the first key field, at one index read each."""
    model, after = result_model(kind), None
    while found := next(books.scan(kind, {}, after=after, reverse=True, page=1), None):
        result = msgspec.json.decode(found[1])
        yield result
        after = result[model.KEY[0]]
