"""A Redis that is lost or restored from a backup, and a change of rules."""

import shutil
import signal
import subprocess
from contextlib import closing

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient
from fastapi.testclient import TestClient

from embalse.audit.statements.closes import closes
from embalse.engine.system import LostDataError
from embalse.store.keyspace import StoreError
from embalse.transport.kafka.rebuild import replay as rebuild
from embalse.transport.kafka.relay import Relay
from tests.support.arrival import withdrawal
from tests.support.gateway import Gateway
from tests.support.kafka import until
from tests.support.market import Market, fact

pytestmark = pytest.mark.kafka

OTHER_RULES = "losses_recognised_share = 0.01"
MORE_LOSSES = fact("losses", day="2024-02-01", hour=3, kwh=190_000, revision=1)


def everything(deployment):
    """All that a reader can see, byte for byte: revisions, indexes and the facts' history too."""
    redis, prefix = deployment.store.redis, deployment.prefix
    read = {
        b"hash": redis.hgetall,
        b"list": lambda key: redis.lrange(key, 0, -1),
        b"zset": lambda key: redis.zrange(key, 0, -1, withscores=True),
    }
    families = ("results", "index", "journal", "rejections", "rulebooks", "state:precedence*claims")
    keys = [key for family in families for key in redis.keys(f"{prefix}:{family}*")]
    return {key: read[redis.type(key)](key) for key in keys}


def is_marked(deployment, processor):
    store, inbox = deployment.store, TopicPartition(deployment.topic(f"inbox.{processor}"), 0)
    position = int(store.redis.hget(store.shard(f"{processor}.0"), "position"))
    with closing(deployment.consumer("intake")) as consumer:
        return consumer.committed([inbox])[0].offset == position


def test_a_lost_redis_stops_the_workers_and_is_rebuilt(own_redis, scenario, redis, monkeypatch):
    deployment, facts = own_redis, [*scenario("losses"), *scenario("outage"), b"garbage"]
    worker = deployment.start(rules=OTHER_RULES)
    deployment.settle(*facts).embalse("close", "2024-02", "--version", "TX2")
    before, closed = everything(deployment.settle()), closes(deployment.system)
    with pytest.raises(StoreError, match="stop every worker before a rebuild"):
        deployment.rebuild()

    # A close has no output, so its mark comes a little later. Past the mark, a rebuild would leave
    # it for the worker to absorb.
    until(lambda: is_marked(deployment, "precedence"), "the close to be marked")
    deployment.store.redis.flushall()
    assert "embalse rebuild" in worker.refusal()
    assert "Redis is empty" in deployment.start(rules=OTHER_RULES).refusal()
    deployment.stop()

    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(rebuild, "restore_views", lambda *_: 1 / 0)
        deployment.rebuild()
    assert "a rebuild has not finished" in deployment.start(rules=OTHER_RULES).refusal()
    deployment.stop()

    assert "published 0 results" in deployment.embalse("rebuild").stdout
    assert everything(deployment) == before
    assert closes(deployment.system) == closed != []
    deployment.start(rules=OTHER_RULES)
    assert everything(deployment.settle()) == before
    deployment.settle(MORE_LOSSES).check_topics()
    assert deployment.figures() == Market(redis, OTHER_RULES).settle(*facts, MORE_LOSSES).figures()


def test_a_backup_is_restored_and_brought_up_to_date(own_redis, scenario, redis, tmp_path):
    deployment, server = own_redis, own_redis.redis
    # The backup holds a worker's lease, which the rebuild has to wait out.
    deployment.settings["session_seconds"] = 3

    def restore():
        server.stop(signal.SIGKILL)
        shutil.rmtree(server.folder / "appendonlydir")
        shutil.copy(tmp_path / "backup.rdb", server.folder / "dump.rdb")
        server.options["appendonly"] = "no"
        server.start().client().config_set("appendonly", "yes")

    deployment.start()
    before = everything(deployment.settle(*scenario("losses")))
    if shutil.which("redis-cli"):
        copy = ["redis-cli", "-p", str(server.port), "--rdb", tmp_path / "backup.rdb"]
        server.client().config_set("repl-diskless-sync-delay", 0)
        subprocess.run(copy, check=True, capture_output=True)
    else:
        server.client().save()
        shutil.copy(server.folder / "dump.rdb", tmp_path / "backup.rdb")
    deployment.stop()
    restore()
    assert everything(deployment) == before

    worker = deployment.start()
    after = everything(deployment.settle(MORE_LOSSES))
    gateway = TestClient(Gateway(deployment, tmp_path).app, "http://127.0.0.1")
    until(lambda: gateway.get("/readyz").is_success, "the gateway to be ready")
    restore()
    assert "Redis is behind" in worker.refusal()
    assert "lacks the journal's entry" in deployment.start("outage").refusal()
    deployment.stop()
    no_one_calls_it_sound(deployment, gateway)
    assert "out of date" in deployment.embalse("export", "--out", tmp_path / "old").stderr
    assert (tmp_path / "old" / "journal.jsonl").stat().st_size

    deployment.rebuild()
    deployment.start()
    assert everything(deployment.settle()) == after != before
    deployment.check_topics()
    assert closes(deployment.system) == []
    assert gateway.get("/readyz").text == "ok\n"
    assert gateway.get("/api/v1/balances").is_success
    assert gateway.get("/api/v1/verify").json()["checks"][0]["outcome"] == "passed"


def no_one_calls_it_sound(deployment, gateway):
    remedy = "run `embalse rebuild`"
    for command in ("verify", "status"):
        assert remedy in deployment.embalse(command, expect=1).stderr
    until(lambda: remedy in gateway.get("/readyz").text, "the gateway to compare")
    closing = {"month": "2024-02", "version": "TX2"}
    for answer in (
        gateway.get("/readyz"),
        gateway.post("/api/v1/closes", json=closing),
        *(gateway.get(f"/api/v1/{route}") for route in ("status", "balances", "closes")),
    ):
        assert (answer.status_code, remedy in answer.text) == (503, True)
    assert gateway.get("/api/v1/verify").json()["first_failure"]["check"] == "published"
    assert "embalse_store_sound 0.0" in gateway.get("/metrics").text


@pytest.mark.parametrize("processor", ["precedence", "transmission", "ledger"])
def test_commits_that_were_lost_before_they_were_sent(
    processor, own_redis, scenario, redis, monkeypatch
):
    deployment, facts = own_redis, scenario("losses")
    spot_price, losses = facts[-2:]
    changes = [
        withdrawal(losses | {"hour": 24}, 1),
        spot_price | {"cop_per_kwh": 700, "revision": 1},
        losses | {"day": "2024-02-02"},
    ]
    deployment.start()
    deployment.settle(*facts)
    submit = Relay.submit

    def stuck(relay, place, parcels, position, *, more):
        if place.processor.name != processor:
            submit(relay, place, parcels, position, more=more)
        elif processor != "precedence":
            # The position moves on, as it does when a commit's results are still to be computed.
            submit(relay, place, [], position, more=False)

    def only_its_outbox_is_left():
        left = [shard for shard in deployment.system.status() if shard.backlog]
        return left and all(s.processor == processor and s.backlog == s.outbox for s in left)

    with monkeypatch.context() as patch:
        patch.setattr(Relay, "submit", stuck)
        deployment.send(*changes)
        until(only_its_outbox_is_left, "commits to be stranded")
        deployment.stop()
    deployment.store.redis.flushall()

    # The ledger's lost commit had made four balances provisional, since an hour was withdrawn.
    corrected = deployment.rebuild().corrected
    if processor == "transmission":
        assert corrected > 0
    else:
        assert corrected == {"precedence": 0, "ledger": 4}[processor]
    deployment.start()
    deployment.settle().check_topics()
    assert deployment.result("loss_settlement", "2024-02-01", 24)["status"] == "void"
    assert deployment.figures() == Market(redis).settle(*facts, *changes).figures()


def test_lost_group_offsets_cost_nothing(own_redis, scenario, redis):
    deployment = own_redis
    admin = AdminClient({"bootstrap.servers": deployment.kafka.address})

    def delete_groups():
        deployment.stop()
        groups = [deployment.topic(name) for name in ("intake", "transmission", "ledger")]
        for deleted in admin.delete_consumer_groups(groups).values():
            deleted.result(60)

    deployment.start()
    deployment.settle(*scenario("losses"))
    delete_groups()
    deployment.start()
    balances = deployment.settle(MORE_LOSSES).balances()
    assert balances == Market(redis).settle(*scenario("losses"), MORE_LOSSES).balances()

    delete_groups()
    deployment.store.redis.rpop(deployment.store.journal)
    with pytest.raises(LostDataError, match="lacks the journal's entry"):
        deployment.system.status()
    deployment.store.redis.flushall()
    assert "starts over" in deployment.rebuild().warnings[0]
    deployment.start()
    assert deployment.settle().balances() == balances
    deployment.check_topics()


def test_rulebooks_do_not_mix_and_a_change_posts_adjustments(deployment, scenario, redis):
    deployment.start()
    journal = deployment.settle(*scenario("losses")).journal()
    assert "give it the same --rules" in deployment.start("ledger", rules=OTHER_RULES).refusal()
    deployment.stop()

    worker = deployment.start(rules=OTHER_RULES)
    until(worker.ready, "the new rules to be in force")
    deployment.settle().check_topics()
    assert deployment.figures() == Market(redis, OTHER_RULES).settle(*scenario("losses")).figures()
    assert deployment.journal()[: len(journal)] == journal
    adjustment = deployment.journal()[-1]
    assert adjustment["adjusts"] in {entry["id"] for entry in journal}
    assert adjustment["result"]["rulebook"] == deployment.store.rulebook().id
    assert adjustment["result"]["rulebook"] != journal[0]["result"]["rulebook"]
