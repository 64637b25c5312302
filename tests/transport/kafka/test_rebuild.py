"""A rebuild that cannot finish says so before it deletes anything."""

import re

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient

from embalse.settings import Settings
from embalse.store.keyspace import StoreError
from embalse.transport.kafka import admin
from embalse.transport.kafka.rebuild import replay

pytestmark = pytest.mark.kafka


def test_what_would_stop_a_rebuild_is_found_first(own_redis, scenario, monkeypatch):
    deployment, redis, said = own_redis, own_redis.store.redis, []
    deployment.start()
    deployment.settle(*scenario("losses"), b"garbage").stop()
    figures, journal = deployment.figures(), deployment.journal()

    def refusal(**settings):
        with pytest.raises(StoreError) as raised:
            admin.rebuild(Settings(**deployment.settings | settings), None, said.append)
        assert (deployment.figures(), deployment.journal()) == (figures, journal)
        return str(raised.value)

    redis.config_set("maxmemory", redis.info()["used_memory"] // 2)
    needed_mib = re.search(r"needs about ([\d.]+) MiB.*Nothing was deleted", refusal())[1]
    redis.config_set("maxmemory", 0)
    redis.execute_command("ACL", "SETUSER", "weak", "on", "nopass", "~*", "+@all", "-rename")
    assert "'rename'" in refusal(redis=deployment.redis.url.replace("//", "//weak:any@"))

    # Buffers of connections come and go, and they weigh more than so small a market.
    redis.config_set("maxmemory", int(float(needed_mib) * 2**20) + (1 << 20))
    said.clear()
    admin.rebuild(Settings(**deployment.settings), None, said.append)
    assert (deployment.figures(), deployment.journal()) == (figures, journal)
    steps = [tuple(map(int, found)) for found in re.findall(r"Step (\d).*?(\d+) %", str(said))]
    assert steps == sorted(steps)
    assert {step for step, percent in steps if percent > 50} == {1, 2, 3}
    redis.config_set("maxmemory", 0)

    restore_views = replay.restore_views

    def after_a_restart(*arguments):
        deployment.redis.stop()
        deployment.redis.start()
        return restore_views(*arguments)

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="run it again"):
        patch.setattr(replay, "restore_views", after_a_restart)
        deployment.rebuild()
    assert "has not finished" in deployment.system.soundness().loss
    deployment.rebuild()

    producer = deployment.producer()
    producer.produce(deployment.topic("balance"), b"not ours", b"key")
    assert producer.flush(60) == 0
    assert "not written by Embalse" in refusal()
    brokers = AdminClient({"bootstrap.servers": deployment.kafka.address})
    [deleted] = brokers.delete_records(
        [TopicPartition(deployment.topic("rejected"), 0, -1)]
    ).values()
    deleted.result(60)
    assert "only Redis has those rejections" in refusal()
    producer.produce(deployment.topic("journal"), next(deployment.books.journal()))
    assert producer.flush(60) == 0
    assert "chain is broken" in refusal()
