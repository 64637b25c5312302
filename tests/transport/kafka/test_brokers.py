"""On three brokers. These take minutes, and run only with `pytest -m brokers`."""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from threading import Event

import pytest
from confluent_kafka.admin import AdminClient, NewTopic

from tests.support.kafka import Deployment, until
from tests.support.market import fact, plant
from tools.stack.brokers import KafkaCluster
from tools.stack.servers import RedisServer

pytestmark = [pytest.mark.kafka, pytest.mark.brokers]

RESUME_SECONDS = 30
"""What docs/operations.md promises, from the election of the new leaders."""
ADVISED = {"request.timeout.ms": 10_000}
"""And what it asks of the brokers for that."""


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("brokers")
    with KafkaCluster(folder, ADVISED) as kafka, RedisServer(folder / "redis") as redis:
        yield kafka, redis


@pytest.fixture
def deployment(servers, tmp_path):
    with Deployment(*servers, tmp_path) as made:
        yield made


def test_topics_that_the_cluster_could_keep_better_get_a_warning(deployment):
    admin = AdminClient({"bootstrap.servers": deployment.kafka.address})
    for_ever = {"retention.ms": "-1"}
    weak = {
        "market": (1, {}),
        "offers": (3, {"min.insync.replicas": "1"}),
        "journal": (3, {"unclean.leader.election.enable": "true"}),
    }
    topics = [
        NewTopic(deployment.topic(name), 1, replicas, config=for_ever | config)
        for name, (replicas, config) in weak.items()
    ]
    for created in admin.create_topics(topics).values():
        created.result(60)
    warnings = deployment.embalse("topics", "create").stderr.splitlines()
    # It would have no leader in the tests that take its broker away.
    [deleted] = admin.delete_topics([deployment.topic("market")]).values()
    deleted.result(60)
    single, alone, unclean = warnings
    assert f"warning: {deployment.prefix}.market has one replica on a cluster of 3" in single
    assert f"warning: {deployment.prefix}.offers has min.insync.replicas=1" in alone
    assert f"warning: {deployment.prefix}.journal has unclean" in unclean
    assert deployment.embalse("topics", "create", prefix=f"{deployment.prefix}-new").stderr == ""


def news(revision):
    """Work for most shards, which ends in an entry."""
    day = {"day": "2024-02-01", "revision": revision}
    return [
        *(plant(f"P{number}", revision=revision) for number in range(6)),
        *(fact("metering", plant=f"P{number}", kwh=[revision] * 24, **day) for number in range(6)),
        fact("spot_price", cop_per_kwh=revision, **day),
    ]


@pytest.mark.parametrize("fault", ["freeze", "kill"])
def test_work_resumes_without_any_one_broker(fault, deployment, scenario):
    kafka, revisions = deployment.kafka, count(1)
    worker = deployment.create_topics(3).run("all")
    deployment.settle(*scenario("losses"))

    def stream(done):
        while not done.wait(0.2):
            deployment.send(*news(next(revisions)))

    for broker in kafka.brokers:
        until(lambda node=broker.node: kafka.in_sync() and node in kafka.leaders(), "it to lead")
        done = Event()
        with ThreadPoolExecutor() as threads:
            sending = threads.submit(stream, done)
            try:
                time.sleep(2)
                getattr(broker, fault)()
                until(kafka.elected, "new leaders")
            finally:
                done.set()
            elected, entries = time.monotonic(), len(deployment.journal())
        try:
            sending.result()
            deployment.settle(*news(next(revisions)))
            took = time.monotonic() - elected
            print(f"{fault} of broker {broker.node}: caught up {took:.1f} s after the election")
            assert len(deployment.journal()) > entries
            assert took < RESUME_SECONDS, worker.said()
            deployment.embalse("status")
        finally:
            broker.thaw() if broker.frozen else broker.start()
    deployment.settle().check_topics()
    assert worker.stop() == 0


def test_a_worker_starts_and_stops_beside_a_frozen_broker(deployment, scenario):
    kafka = deployment.kafka
    deployment.create_topics(1)
    until(kafka.in_sync, "the replicas")
    try:
        kafka.brokers[0].freeze()
        worker = deployment.run("all")
        assert deployment.settle(*scenario("losses")).journal()
        kafka.brokers[1].freeze()
        assert worker.stop() == 0
    finally:
        for broker in kafka.brokers:
            broker.thaw()
