"""Embalse on real Apache Kafka and real Redis, driven from a test.

Import the `deployment` fixture into a conftest.py or a test module. However many do, a test run
starts one broker, and each Deployment has a prefix of its own on it.
"""

import atexit
import json
import logging
import os
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing
from decimal import Decimal
from functools import cache
from itertools import count, pairwise
from operator import itemgetter
from pathlib import Path
from threading import Event, Thread

import confluent_kafka
import pytest

from embalse.engine.system import caught_up
from embalse.engine.topology import topology
from embalse.results.catalog import result_kinds
from embalse.rules import Rulebook
from embalse.settings import Settings
from embalse.telemetry.health import Health
from embalse.transport.kafka import admin
from embalse.transport.kafka.worker.process import Worker
from tests.support.guarded import guarded_kafka
from tests.support.market import Market
from tools.stack.deployment import PATIENCE_SECONDS, SERVICES
from tools.stack.deployment import Deployment as Stack
from tools.stack.servers import NoKafkaError, RedisServer


def until(condition, what, seconds=PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return value


class WorkerThread:
    """The same worker inside the test's process, which saves the cost of a start."""

    def __init__(self, deployment, services, rules):
        self.health, self.error, self._stop = Health(), None, Event()
        settings, store = Settings(**deployment.settings), deployment.store
        worker = Worker(settings, store, topology(), services, Rulebook(rules), self.health)
        self._thread = Thread(target=self._run, args=[worker], daemon=True)
        self._thread.start()

    def _run(self, worker):
        try:
            worker.run(self._stop)
        except Exception as error:
            self.error = error
            logging.getLogger(__name__).exception("the worker stopped")

    def alive(self):
        return self._thread.is_alive()

    def said(self):
        return repr(self.error)

    def refusal(self):
        """Waits for the worker to stop by itself, and returns why it did."""
        self._thread.join(PATIENCE_SECONDS)
        assert self.error is not None, "the worker did not stop"
        return str(self.error)

    def ready(self):
        assert self.alive(), self.said()
        return self.health.not_ready is None

    def stop(self, number=None):
        self._stop.set()
        self._thread.join(PATIENCE_SECONDS)
        assert not self.alive()


class Deployment(Stack, Market):
    """A Market on Kafka."""

    def __init__(self, *servers, **settings):
        super().__init__(*servers, **settings)
        self._lines = count(1)

    def rebuild(self):
        return admin.rebuild(Settings(**self.settings), None, lambda text: None)

    def start(self, *services, rules=""):
        """Start some services, or all, in a thread."""
        self.workers.append(WorkerThread(self, services or SERVICES, rules))
        return self.workers[-1]

    def settle(self, *facts):
        """Send facts, and wait until the workers that were started have caught up."""
        self.send(*facts)
        until(self._caught_up, "the services to catch up")
        assert self.results("fault") == []
        return self

    def _caught_up(self):
        for worker in self.workers:
            assert worker.alive(), worker.said()
        return caught_up(self.system.status())

    def published(self, *names):
        """What a foreign `read_committed` consumer finds in topics of one partition, by name."""
        consumer, values = self.consumer(), {name: [] for name in names}
        consumer.assign([confluent_kafka.TopicPartition(self.topic(name), 0, 0) for name in names])
        unfinished = {self.topic(name) for name in names}
        with closing(consumer):
            while unfinished:
                record = consumer.poll(PATIENCE_SECONDS)
                assert record is not None, f"{unfinished} cannot be read"
                if record.error():
                    assert record.error().code() == record.error()._PARTITION_EOF, record.error()
                    unfinished.discard(record.topic())
                else:
                    values[record.topic().partition(".")[2]].append(json.loads(record.value()))
        return values

    def check_topics(self):
        """Each entry, rejection and revision is on its topic once, in order, as Redis has it."""
        topics = self.published("journal", "rejected", *result_kinds())
        journal, rejected = topics.pop("journal"), topics.pop("rejected")
        assert journal == self.journal()
        assert [entry["sequence"] for entry in journal] == list(range(1, len(journal) + 1))
        assert all(a["hash"] == b["previous_hash"] for a, b in pairwise(journal))
        sums = Counter()
        for entry in journal:
            for leg in entry["legs"]:
                sums[leg["account"], entry["currency"]] += Decimal(leg["amount"])
        balances = self.results("balance")
        assert sums == {(b["account"], b["currency"]): Decimal(b["amount"]) for b in balances}
        by_id = itemgetter("id")
        assert sorted(rejected, key=by_id) == sorted(self.rejections(), key=by_id)
        assert len(set(map(by_id, rejected))) == len(rejected)
        for kind, revisions in topics.items():
            key, latest = itemgetter(*result_kinds()[kind].KEY), {}
            for row in revisions:
                assert row["revision"] == latest.get(key(row), {"revision": 0})["revision"] + 1
                latest[key(row)] = row
            current = {name: row for name, row in latest.items() if row["status"] != "void"}
            assert current == {key(row): row for row in self.results(kind)}


@cache
def _servers():
    exits = ExitStack()
    atexit.register(exits.close)
    folder = Path(exits.enter_context(tempfile.TemporaryDirectory(prefix="embalse-test-")))
    try:
        kafka = exits.enter_context(guarded_kafka(folder / "kafka"))
    except NoKafkaError as error:
        return error
    return kafka, exits.enter_context(RedisServer(folder / "redis"))


def shared_servers():
    """The run's broker and Redis. Without a broker the test is skipped, or under CI fails."""
    servers = _servers()
    if isinstance(servers, NoKafkaError):
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail(f"CI must run the Kafka tests. {servers}", pytrace=False)
        pytest.skip(str(servers))
    return servers


@pytest.fixture
def deployment(tmp_path):
    """With its topics, and no worker yet."""
    with Deployment(*shared_servers(), tmp_path) as made:
        yield made.create_topics()
