"""The commit: all or nothing, fenced, and undisturbed by a job that fails."""

import json

import pytest

from embalse.engine.processor import Calculation, Processor
from embalse.engine.shard import FencedError, Shard
from embalse.engine.tables import fact_input
from embalse.engine.topology import Topology
from embalse.facts.market import InterestRate
from embalse.results.journal import Balance
from embalse.rules import Rulebook
from embalse.store.keyspace import StoreError
from embalse.transport.embedded.streams import StreamOutlet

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


def open_shard(market, rules=""):
    processor, store = Processor("trial", [calculation]), market.store
    topology = Topology({"trial": [processor]})
    return Shard(store, topology, processor, "trial.0", Rulebook(rules), StreamOutlet(store))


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
