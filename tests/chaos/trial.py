"""One chaos run, and the comparison with a calm one."""

import time

from tests.chaos.fleet import Fleet
from tests.chaos.storm import SESSION_SECONDS, Storm
from tests.support.kafka import Deployment, until
from tests.support.market import Market
from tools.stack.servers import RedisServer


def run_trial(kafka, folder, facts, *, seed, faults, seconds, say, without=()):
    """Raises AssertionError if anything was lost, doubled or left hung."""
    deadline = time.monotonic() + seconds
    with (
        RedisServer(folder / "redis", appendfsync="always") as redis,
        Deployment(kafka, redis, folder, session_seconds=SESSION_SECONDS) as stormy,
        Fleet(stormy.create_topics(3).settings, folder) as fleet,
    ):
        until(fleet.all_ready, "the workers to start")
        storm = Storm(stormy, fleet, seed, facts)
        storm.blow(faults, without, deadline, say)
        say("Waiting for the workers to catch up")
        until(fleet.all_ready, "every worker to be ready again")
        stormy.settle()
        fleet.retire(*fleet.processes)

        calm = Market(redis.client()).settle(*storm.sent)
        assert calm.rejections() == []
        assert stormy.figures() == calm.figures()
        assert len(stormy.rejections()) == storm.foreigner.bad_records
        stormy.check_topics()
        say(
            f"After {faults} faults, {len(storm.sent):,} facts give the results and balances of a "
            f"calm run. Each of {len(stormy.journal()):,} entries and {len(stormy.rejections())} "
            "rejections is on its topic once, and every worker stopped cleanly."
        )
