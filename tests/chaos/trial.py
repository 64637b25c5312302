"""One chaos run, and the comparison with a calm one."""

import time
from functools import partial

from embalse.transport.embedded.server import embedded_server
from tests.chaos.fleet import Fleet
from tests.chaos.replicated import ReplicatedStorm
from tests.chaos.storm import SESSION_SECONDS, Storm
from tests.support.kafka import Deployment, until
from tests.support.market import Market
from tools.stack.brokers import KafkaCluster
from tools.stack.sentinels import ReplicatedRedis
from tools.stack.servers import RedisServer

SYNCED_REDIS = partial(RedisServer, appendfsync="always")


def run_trial(kafka, folder, facts, *, seed, faults, seconds, say, without=(), server=SYNCED_REDIS):
    """Raises AssertionError if anything was lost, doubled or left hung.

    On a cluster of brokers, Redis is replicated too.
    """
    (folder / "calm").mkdir()
    deadline = time.monotonic() + seconds
    settings = {"session_seconds": SESSION_SECONDS}
    if replicated := isinstance(kafka, KafkaCluster):
        redis, settings["redis_replicas"] = ReplicatedRedis(folder, down_after_ms=3000), 1
    else:
        redis = server(folder / "redis")
    with (
        redis,
        embedded_server(folder / "calm", durable=False) as calm_redis,
        Deployment(kafka, redis, folder, **settings) as stormy,
        Fleet(stormy.create_topics(2 if replicated else 3).settings, folder) as fleet,
    ):
        until(fleet.all_ready, "the workers to start")
        storm = (ReplicatedStorm if replicated else Storm)(stormy, fleet, seed, facts)
        storm.blow(faults, without, deadline, say)
        say("Waiting for the workers to catch up")
        storm.abate()
        until(fleet.all_ready, "every worker to be ready again")
        stormy.embalse("status", "--wait")
        stormy.settle().embalse("verify")
        fleet.retire(*fleet.processes)

        calm = Market(calm_redis).settle(*storm.sent)
        assert calm.rejections() == []
        assert stormy.figures() == calm.figures()
        assert len(stormy.rejections()) == storm.foreigner.bad_records
        stormy.check_topics()
        say(
            f"After {faults} faults, {len(storm.sent):,} facts give the results and balances of a "
            f"calm run. Each of {len(stormy.journal()):,} entries and {len(stormy.rejections())} "
            "rejections is on its topic once, and every worker stopped cleanly."
        )
