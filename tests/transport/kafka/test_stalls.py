"""A worker that does no work says so, and mends itself."""

import asyncio
import socket
from threading import Event

import pytest
from aiokafka import AIOKafkaClient, TopicPartition
from aiokafka.consumer.fetcher import Fetcher

from embalse.settings import Settings
from embalse.transport.kafka import client, loops
from embalse.transport.kafka.cluster import open_cluster
from embalse.transport.kafka.connection import REQUEST_SECONDS, client_options
from embalse.transport.kafka.worker import consumer, group_member, stalls
from tests.support.kafka import shared_servers, until


@pytest.mark.kafka
def test_a_consumer_that_hangs_is_replaced(deployment, monkeypatch):
    limit, fetch = group_member.STALL_SECONDS, consumer._Fetcher.fetch

    async def hang(fetcher):
        monkeypatch.setattr(consumer._Fetcher, "fetch", fetch)
        monkeypatch.setattr(group_member, "STALL_SECONDS", 0)
        try:
            await asyncio.Event().wait()
        finally:
            monkeypatch.setattr(group_member, "STALL_SECONDS", limit)

    monkeypatch.setattr(consumer._Fetcher, "fetch", hang)
    deployment.start("intake")
    deployment.send(b"garbage")
    until(deployment.rejections, "a new consumer to read the record")


@pytest.mark.kafka
@pytest.mark.parametrize("end", [RuntimeError, asyncio.CancelledError])
def test_a_consumer_whose_fetch_task_has_ended_is_replaced(end, deployment, monkeypatch):
    actions = Fetcher._get_actions_per_node

    def fail_once(fetcher, assignment):
        monkeypatch.setattr(Fetcher, "_get_actions_per_node", actions)
        raise end

    monkeypatch.setattr(Fetcher, "_get_actions_per_node", fail_once)
    monkeypatch.setattr(stalls, "REPLACE_SECONDS", float("inf"))
    deployment.start("intake")
    deployment.send(b"garbage")
    until(deployment.rejections, "a new consumer to read the record")


@pytest.mark.kafka
def test_lag_without_progress_fails_readiness_and_then_replaces_the_consumer(
    deployment, monkeypatch
):
    fetch, stuck = Fetcher._proc_fetch_request, Event()

    async def never_answered(fetcher, *request):
        monkeypatch.setattr(Fetcher, "_proc_fetch_request", fetch)
        stuck.set()
        await asyncio.Event().wait()

    monkeypatch.setattr(Fetcher, "_proc_fetch_request", never_answered)
    monkeypatch.setattr(stalls, "UNREADY_SECONDS", 0.3)
    monkeypatch.setattr(stalls, "REPLACE_SECONDS", float("inf"))
    worker = deployment.start("intake")
    until(lambda: stuck.is_set() and worker.ready(), "a worker that has nothing to read")
    deployment.send(b"garbage")
    until(lambda: "market[0] has records" in (worker.health.not_ready or ""), "the stall to show")
    assert deployment.rejections() == []
    with monkeypatch.context() as patch:
        patch.setattr(stalls, "REPLACE_SECONDS", 0.3)
        until(deployment.rejections, "a new consumer to read the record")
    until(worker.ready, "the worker to be ready again")


def test_only_polls_made_after_records_were_seen_count_towards_a_stall():
    at, watch = TopicPartition("facts", 0), stalls.Stalls()
    watch.polled({at: 5}, {at: 5}, 3600)
    watch.compare({at: 5})
    watch.polled({at: 5}, {at: 5}, 3600)
    watch.compare({at: 6})
    watch.polled({}, {}, 3600)
    watch.polled({at: 5}, {at: 5}, 4)
    assert watch.longer_than(5) is None
    watch.polled({at: 5}, {at: 5}, 4)
    assert watch.longer_than(5) == "facts[0] has records, and 8 seconds of polls got none"
    watch.polled({at: 5}, {at: 6}, 4)
    watch.compare({at: 6})
    watch.polled({at: 6}, {at: 6}, 3600)
    assert watch.longer_than(5) is None


@pytest.mark.kafka
def test_a_bootstrap_server_that_never_answers_is_passed_over(monkeypatch):
    kafka, _ = shared_servers()
    options = client_options(Settings(kafka=kafka.address))
    options["request_timeout_ms"] = 3_600_000

    async def brokers():
        async with asyncio.timeout(REQUEST_SECONDS), open_cluster(options) as cluster:
            return cluster.brokers

    with socket.create_server(("127.0.0.1", 0)) as silent:
        hosts = [("127.0.0.1", port, 0) for port in (silent.getsockname()[1], kafka.port)]
        monkeypatch.setattr(AIOKafkaClient, "hosts", hosts)
        monkeypatch.setattr(client, "HEAD_START_SECONDS", 0.05)
        assert loops.run(brokers()) == 1
