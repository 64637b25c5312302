"""What would corrupt the books unseen stops a worker, with the remedy in the message."""

import json

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewPartitions,
)

from embalse.errors import EmbalseError
from embalse.store.connection import check_server
from embalse.store.keyspace import FORMAT_VERSION, StoreError
from embalse.transport.kafka.relay import Relay
from embalse.transport.kafka.worker.backoff import LONGEST_SECONDS, Backoff
from embalse.transport.leases import Lease
from tests.support.kafka import Deployment, shared_servers, until
from tests.support.market import plant
from tools.stack.command import embalse, free_port
from tools.stack.deployment import WorkerProcess


def refusal(deployment, service="intake"):
    try:
        return deployment.start(service).refusal()
    finally:
        deployment.stop()


def admin_of(deployment):
    return AdminClient({"bootstrap.servers": deployment.kafka.address})


def done(futures):
    return [future.result(60) for future in futures.values()]


def fails_with(text, action):
    """A change of a topic reaches the broker a moment after it is acknowledged."""

    def failed():
        try:
            action()
        except EmbalseError as error:
            return text in str(error)

    until(failed, text)


@pytest.mark.kafka
def test_positions_outside_the_log(deployment):
    deployment.start("intake")
    deployment.send(plant("A"))
    registry = deployment.store.shard("intake.registry.0")
    until(lambda: deployment.store.redis.exists(registry), "a commit")
    deployment.stop()

    deployment.store.redis.hset(registry, "position", 99)
    assert "(99) is past the end" in refusal(deployment)
    with pytest.raises(StoreError, match="past the end"):
        deployment.system.status()
    deployment.store.redis.hset(registry, "position", 1)

    deployment.send(plant("B"), plant("C"))
    admin = admin_of(deployment)
    done(admin.delete_records([TopicPartition(deployment.topic("registry"), 0, 2)]))
    assert "records were deleted unread" in refusal(deployment)
    assert "send again any facts that were lost" in deployment.rebuild().warnings[0]
    deployment.start()
    deployment.settle().stop()

    inboxes = [TopicPartition(deployment.topic("inbox.precedence"), n, -1) for n in (0, 1)]
    done(admin.delete_records(inboxes))
    with pytest.raises(StoreError, match="a rebuild needs them all"):
        deployment.rebuild()
    assert deployment.store.redis.exists(registry)


@pytest.mark.kafka
def test_topics_that_are_missing_misconfigured_or_repartitioned(tmp_path):
    with Deployment(*shared_servers(), tmp_path) as deployment:
        assert "run `embalse topics create`" in refusal(deployment)
        deployment.create_topics(2).system.prepare()
        with pytest.raises(StoreError, match="has 2 partitions and must have 3"):
            deployment.create_topics(3)

        admin = admin_of(deployment)

        def retain(value):
            entry = ConfigEntry("retention.ms", value, incremental_operation=AlterConfigOpType.SET)
            journal = ConfigResource("topic", deployment.topic("journal"))
            journal.add_incremental_config(entry)
            done(admin.incremental_alter_configs([journal]))

        retain("86400000")
        fails_with("journal has retention.ms=86400000: set it to -1", deployment.create_topics)
        retain("-1")

        done(admin.create_partitions([NewPartitions(deployment.topic("inbox.outage"), 3)]))
        fails_with("inbox.outage has 3 partitions and must have 2", deployment.system.status)
        done(admin.create_partitions([NewPartitions(deployment.topic("inbox.precedence"), 3)]))
        until(lambda: "has 3 partitions and must have 2" in refusal(deployment), "a refusal")


@pytest.mark.kafka
def test_a_redis_that_evicts_does_not_persist_or_is_newer(own_redis):
    store = own_redis.store
    assert check_server(store) == []
    store.redis.config_set("appendonly", "no")
    assert "set appendonly yes" in check_server(store)[0]
    store.redis.config_set("maxmemory-policy", "allkeys-lru")
    assert "set it to noeviction" in refusal(own_redis)
    store.redis.config_set("maxmemory-policy", "noeviction")
    store.redis.hset(store.meta, "format", FORMAT_VERSION + 1)
    assert "upgrade Embalse" in refusal(own_redis)
    with pytest.raises(StoreError, match="upgrade Embalse"):
        own_redis.rebuild()


def test_the_lease_of_a_killed_worker_is_waited_out(market):
    Lease(market.store, "old", seconds=0.5).take()
    Lease(market.store, "new", seconds=60).take()
    [held] = market.store.redis.zrange(market.store.leases, 0, -1)
    assert held.startswith(b"new ")


def test_the_pause_between_tries_grows_up_to_a_bound():
    backoff = Backoff()
    pauses = [backoff.next_seconds() for _ in range(30)]
    assert pauses[0] < 1 < pauses[-1] <= max(pauses) <= LONGEST_SECONDS


def test_with_no_server_a_worker_waits_and_a_command_fails(tmp_path):
    nowhere = {"kafka": f"127.0.0.1:{free_port()}", "redis": f"redis://127.0.0.1:{free_port()}"}
    worker = WorkerProcess("ledger", [], nowhere, tmp_path)
    try:
        until(lambda: worker.said().count("waiting for a server") > 1, "a second try")
    finally:
        assert worker.stop() == 0
    assert all(json.loads(line)["event"] for line in worker.said().splitlines())
    assert embalse("status", expect=1, **nowhere).stderr.startswith("embalse: cannot use Redis")


def test_run_says_what_it_lacks():
    assert "'ledger'" in embalse("run", "legder", expect=2).stderr
    assert "set EMBALSE_KAFKA and EMBALSE_REDIS" in embalse("run", "ledger", expect=2).stderr


@pytest.mark.kafka
def test_a_kafka_that_has_lost_what_it_acknowledged(deployment, scenario):
    deployment.start()
    journal = deployment.settle(*scenario("losses")).journal()
    deployment.stop()

    # Kafka cannot be made to go back, as one with a single replica does in a power cut.
    deployment.store.redis.hincrby(deployment.store.sent, "ledger.0", 1)
    assert "Kafka has lost records that it took from ledger.0" in refusal(deployment, "ledger")

    admin = admin_of(deployment)
    done(admin.delete_topics([deployment.topic("journal")]))
    until(lambda: deployment.topic("journal") not in admin.list_topics().topics, "the deletion")
    deployment.create_topics()
    assert "Kafka has lost records of the journal" in refusal(deployment)
    with pytest.raises(StoreError, match="and 0 on its topic"):
        deployment.rebuild()
    assert deployment.journal() == journal != []


@pytest.mark.kafka
def test_an_outbox_whose_mark_is_lost_is_not_guessed_at(deployment, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Relay, "submit", lambda *parcels, more: None)
        deployment.start("intake")
        deployment.send(plant("A"))
        until(lambda: any(shard.outbox for shard in deployment.system.status()), "a commit")
        deployment.stop()
    admin = admin_of(deployment)
    done(admin.delete_consumer_groups([deployment.topic("intake")]))
    assert "may or may not have been published" in refusal(deployment)
