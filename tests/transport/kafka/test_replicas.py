"""Workers on a Redis with replicas: what a failover may take back has never reached Kafka."""

import signal
from contextlib import closing, contextmanager
from random import Random
from types import SimpleNamespace

import pytest
from confluent_kafka import TopicPartition
from fastapi.testclient import TestClient

from embalse.store import primary, replicas
from embalse.store.keyspace import UnavailableError
from embalse.store.transaction import Transaction
from tests.chaos import market
from tests.support.gateway import Gateway
from tests.support.kafka import Deployment, shared_servers, until
from tests.support.market import Market
from tools.stack.command import free_port
from tools.stack.sentinels import ReplicatedRedis
from tools.stack.servers import RedisServer

pytestmark = pytest.mark.kafka


@contextmanager
def deployed(redis, folder):
    with Deployment(shared_servers()[0], redis, folder, redis_replicas=1) as deployment:
        yield deployment.create_topics(1)


def test_the_primary_is_killed_in_mid_stream(tmp_path, redis, monkeypatch):
    rng = Random(1)
    rounds = [market.corrections(rng, revision) for revision in range(1, 9)]
    fatal, transact = iter([False] * rng.randint(1, 3) + [True]), Transaction.transact

    def and_its_reply_is_lost(transaction, commands):
        done = transact(transaction, commands)
        if any(":outbox:" in command[1] for command in commands) and next(fatal, False):
            old.stop(signal.SIGKILL)
            transaction.ask([("PING",)])
        return done

    with (
        ReplicatedRedis(tmp_path, sentinels=1, down_after_ms=1000) as servers,
        deployed(servers, tmp_path) as deployment,
    ):
        deployment.start()
        deployment.settle(*market.opening())
        old = servers.primary()
        with monkeypatch.context() as patch:
            patch.setattr(Transaction, "transact", and_its_reply_is_lost)
            for facts in rounds:
                deployment.send(*facts)
            until(lambda: old.process is None, "the kill")
        deployment.embalse("status", "--wait")

        assert servers.primary() is not old
        deployment.settle().check_topics()
        calm = Market(redis).settle(*market.opening(), *(f for facts in rounds for f in facts))
        assert deployment.figures() == calm.figures()


def test_nothing_is_published_without_a_replica_and_a_lagging_one_is_found_out(
    tmp_path, scenario, monkeypatch
):
    monkeypatch.setattr(replicas, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(primary, "LOOK_SECONDS", 0.1)
    first, keen, lagging = ReplicatedRedis(tmp_path, sentinels=0).nodes
    facts = scenario("losses")

    def on_kafka():
        """How far intake has written, and the offset that its group has."""
        inbox, facts = (
            TopicPartition(deployment.topic(n), 0) for n in ("inbox.precedence", "market")
        )
        with closing(deployment.consumer("intake")) as consumer:
            return consumer.get_watermark_offsets(inbox), consumer.committed([facts])[0].offset

    with first, keen, lagging, deployed(first, tmp_path) as deployment:
        worker = deployment.start()
        deployment.settle(*facts[:-1])
        lagging.ask("REPLICAOF", "NO", "ONE")
        before = on_kafka()
        with keen.frozen():
            deployment.send(facts[-1])
            until(lambda: any(shard.outbox for shard in deployment.system.status()), "a commit")
            until(lambda: "asks for 1" in (worker.health.not_ready or ""), "the reason")
            with pytest.raises(UnavailableError, match="asks for 1"):
                deployment.system.secure()
            assert on_kafka() == before
        deployment.settle().check_topics()
        assert on_kafka() != before
        deployment.stop()

        promoted = deployment.embalse("status", expect=1, redis=lagging.url)
        assert "run `embalse rebuild`" in promoted.stderr


def test_without_kafka_a_gateway_serves_the_books_but_does_not_vouch_for_them(tmp_path):
    nowhere = SimpleNamespace(address=f"127.0.0.1:{free_port()}")
    with RedisServer(tmp_path) as redis, Deployment(nowhere, redis, tmp_path) as deployment:
        gateway = TestClient(Gateway(deployment, tmp_path).app, "http://127.0.0.1")
        assert gateway.get("/api/v1/balances").is_success
        assert "could not be compared" in gateway.get("/readyz").text
        assert "\nembalse_store_sound" not in gateway.get("/metrics").text
