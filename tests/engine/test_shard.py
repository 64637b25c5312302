"""The commit: all or nothing, fenced, and undisturbed by a job that fails."""

import json
from itertools import count
from math import inf
from threading import Event, Thread
from types import SimpleNamespace

import pytest

from embalse.engine import shard as shard_module
from embalse.engine.processor import Calculation, Processor
from embalse.engine.shard import FencedError, Shard
from embalse.engine.system import caught_up
from embalse.engine.tables import fact_input
from embalse.engine.topology import Topology, topology
from embalse.facts.market import InterestRate
from embalse.facts.record import Record, Source
from embalse.results.journal import Balance
from embalse.rules import Rulebook
from embalse.store.keyspace import StoreError
from embalse.telemetry.health import Health
from embalse.transport.embedded import pipeline
from embalse.transport.embedded.streams import EmbeddedSystem, StreamOutlet
from tests.support.audit import grid
from tests.support.kafka import until
from tests.support.market import encode, fact

RATES = fact_input(InterestRate)
calculation = Calculation()


@calculation.on(RATES)
def changed(context, month):
    context.stale(invert, month)


@calculation.job
def invert(context, month):
    yield Balance(
        account=month, currency="COP", amount=1 / context.get(RATES, "", month).effective_annual
    )


def rate(month, value):
    fields = {"month": month, "effective_annual": value}
    return "interest_rate", month, json.dumps(fields).encode()


def open_shard(market, rules="", seconds=inf):
    processor, store = Processor("trial", [calculation]), market.store
    topology = Topology({"trial": [processor]})
    shard = Shard(store, topology, processor, "trial.0", Rulebook(rules), StreamOutlet(store))
    shard.seconds_per_commit = seconds
    return shard


def amounts(market):
    return {row["account"]: row["amount"] for row in market.results("balance")}


def test_stale_jobs_outlive_their_worker(market):
    open_shard(market).absorb([rate("2024-01", "0.5")], "1-0")
    successor = open_shard(market)
    assert (successor.position, successor.stale_jobs, amounts(market)) == ("1-0", 1, {})
    successor.recompute()
    assert amounts(market) == {"2024-01": "2"}


def test_a_zombie_commits_nothing(market):
    zombie, successor = open_shard(market), open_shard(market)
    successor.absorb([rate("2024-01", "0.5")], "1-0", recompute=True)
    with pytest.raises(FencedError):
        zombie.absorb([rate("2024-02", "0.25")], "1-0", recompute=True)
    assert amounts(market) == {"2024-01": "2"}
    assert list(open_shard(market).context.rows(RATES)) == ["2024-01"]


def test_a_worker_with_other_rules_commits_nothing(market):
    with pytest.raises(StoreError, match="same --rules"):
        open_shard(market, "outage_lag_days = 9").absorb([rate("2024-01", "0.5")], "1-0")
    assert open_shard(market).position is None


def test_a_failing_job_is_published_and_holds_up_no_other(market):
    shard = open_shard(market)
    shard.absorb([rate("2024-01", "0"), rate("2024-02", "0.25")], "1-0", recompute=True)
    assert [fault["subject"] for fault in market.results("fault")] == ["2024-01"]
    assert amounts(market) == {"2024-02": "4"}
    shard.absorb([rate("2024-01", "0.5")], "2-0", recompute=True)
    assert market.results("fault") == []


def test_a_commit_ends_when_its_time_is_up(market, monkeypatch):
    clock = count(step=0.4)
    monkeypatch.setattr(shard_module, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    shard = open_shard(market, seconds=1)
    shard.absorb([rate(f"2024-0{month}", "0.5") for month in range(1, 9)], "1-0", recompute=True)
    assert (len(amounts(market)), shard.stale_jobs) == (3, 5)


def test_work_without_end_holds_up_neither_input_nor_other_services(market, monkeypatch):
    endless = Calculation()

    @endless.on(RATES)
    def begin(context, month):
        context.stale(again)

    @endless.job
    def again(context):
        if context.rows(RATES):
            context.stale(again)

    for name in ("LONGEST_DELAY_SECONDS", "SECONDS_PER_COMMIT"):
        monkeypatch.setattr(shard_module, name, 0.01)
    monkeypatch.setattr(pipeline, "SECONDS_PER_COMMIT", 0.01)
    intake, *others = topology().services.items()
    services = dict([intake, ("endless", [Processor("endless", [endless])]), *others])
    stop = Event()
    run = pipeline.Pipeline(market.store, Topology(services), Rulebook()).run
    worker = Thread(target=run, args=(stop, Health()))
    system = EmbeddedSystem(market.store, Topology(services))

    def send(*facts):
        system.send(Record(encode(item), Source("test", 1)) for item in facts)

    worker.start()
    try:
        send(fact("interest_rate", month="2024-01", effective_annual="0.2"), *grid("2024-02-01"))
        until(market.journal, "the losses to be posted")
        send(fact("interest_rate", month="2024-01", void=True, revision=1))
        until(lambda: caught_up(system.status()), "the withdrawal to end the work")
    finally:
        stop.set()
        worker.join()
