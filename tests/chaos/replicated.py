"""The further faults of replicated servers. Each kind of server has one member down at a time.

A server is brought back in the background, so the next faults, of other kinds, overlap its own.
"""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from redis import RedisError

from embalse.store.keyspace import UnavailableError
from tests.chaos.storm import Storm
from tests.chaos.worker import BEFORE_THE_REPLY, CUT
from tests.support.kafka import until
from tools.stack.sentinels import SERVICE


class ReplicatedStorm(Storm):
    def __init__(self, deployment, *others):
        super().__init__(deployment, *others)
        self._kafka, self._redis = deployment.kafka, deployment.redis
        self._menders = ThreadPoolExecutor(2)
        self._kafka_mended = self._redis_mended = self._menders.submit(int)

    def blow(self, *arguments):
        # Even after a failure, nothing may be started once the servers have been stopped.
        with self._menders:
            super().blow(*arguments)

    def faults(self):
        return super().faults() | {
            "freeze a broker": self.freeze_broker,
            "kill Redis's primary as it commits": self.kill_primary_at_commit,
            "kill Redis's primary while a replica lags": self.kill_primary_with_a_laggard,
            "freeze Redis's primary": self.freeze_primary,
            "fail Redis over on purpose": self.switch_over,
            "kill a replica and a Sentinel": self.kill_replica,
            "cut Redis's connections": self.cut_redis,
            "cut the workers' connections": self.cut_workers,
            "lose the reply to a commit": self.lose_reply,
        }

    def abate(self):
        self._wait_for_redis()
        self._wait_for_kafka()

    def restart_broker(self):
        number, broker = self._choices.choice([signal.SIGTERM, signal.SIGKILL]), self._broker()
        self._kafka_mended = self._menders.submit(broker.restart, number)
        return f"({broker.node}, {number.name})"

    def freeze_broker(self):
        broker = self._broker()
        broker.freeze()

        def thaw():
            until(self._kafka.elected, "new leaders")
            broker.thaw()

        self._kafka_mended = self._menders.submit(thaw)
        return f"({broker.node})"

    def restart_redis(self):
        """In half the cases it is back before the Sentinels have given it up."""
        primary, waits = self._primary(), self._choices.random() < 0.5
        primary.stop(signal.SIGKILL)
        if waits:
            self._replace(primary)
        else:
            primary.start()
        return "(failover)" if waits else "(restart)"

    def kill_primary_at_commit(self):
        primary = self._primary()
        victim = self._trap(BEFORE_THE_REPLY, signal.SIGSTOP)
        primary.stop(signal.SIGKILL)
        victim.signal(signal.SIGCONT)
        self._replace(primary)
        return f"({victim.service})"

    def kill_primary_with_a_laggard(self):
        primary, laggard = self._primary(), self._choices.choice(self._redis.replicas())
        with laggard.frozen():
            # Or the kernel would keep the stream for it.
            primary.ask("CLIENT", "KILL", "TYPE", "replica")
            self._stream(self._choices.randint(1, 12))
            primary.stop(signal.SIGKILL)
        self._replace(primary)

    def freeze_primary(self):
        """It wakes as soon as another is named, and takes writes until it hears of that."""
        primary = self._primary()
        with primary.frozen():
            self._correct()
            self._redis.wait_for_failover(primary)

    def switch_over(self):
        primary = self._primary()

        def begun():
            self._correct()
            with suppress(RedisError):
                return self._redis.sentinels[0].ask("SENTINEL", "FAILOVER", SERVICE)

        until(begun, "a Sentinel to begin")
        self._stream(2)
        return "" if self._redis.primary() is not primary else "(under way)"

    def kill_replica(self):
        self._primary()
        victims = [*map(self._choices.choice, (self._redis.replicas(), self._redis.sentinels))]
        for victim in victims:
            victim.stop(signal.SIGKILL)
        self._stream(2)
        for victim in victims:
            victim.start()

    def cut_redis(self):
        primary = self._primary()
        for kind in ("normal", "replica", "normal"):
            self._stream(0.4)
            primary.ask("CLIENT", "KILL", "TYPE", kind)

    def cut_workers(self):
        self._stream(0.4)
        for process in self.fleet.processes:
            # Before it serves its probes, it may not have set its signal handlers either.
            if self._choices.random() < 0.5 and self.fleet.probe(process, "/healthz"):
                process.signal(CUT)

    def lose_reply(self):
        return f"({self._trap(BEFORE_THE_REPLY, 0).service})"

    def _broker(self):
        self._wait_for_kafka()
        self._correct()
        return self._choices.choice(self._kafka.brokers)

    def _primary(self):
        self._wait_for_redis()
        self._correct()
        return self._redis.primary()

    def _replace(self, primary):
        def start():
            self._redis.wait_for_failover(primary)
            primary.start()

        self._redis_mended = self._menders.submit(start)

    def _wait_for_kafka(self):
        self._kafka_mended.result()
        until(self._kafka.in_sync, "the brokers to catch up")

    def _wait_for_redis(self):
        self._redis_mended.result()
        self._redis.wait_until_whole()

    def _stream(self, seconds):
        for _ in range(round(seconds / 0.4)):
            self._correct()
            time.sleep(0.4)

    def _send(self, facts):
        """As any producer would, it sends again what was not acknowledged."""

        def sent():
            with suppress(UnavailableError):
                return self.deployment.send(*facts)

        until(sent, "Kafka to take the facts")
        self.sent += facts
