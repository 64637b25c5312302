"""What a commit relies on, on Apache Kvrocks. Skipped unless `kvrocks` is on the PATH."""

import os
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from random import Random

import pytest
from redis import RedisError

from embalse.settings import Settings
from embalse.store import replicas
from embalse.store.connection import check_server, open_store
from embalse.store.keyspace import Store, StoreError, UnavailableError
from embalse.store.kvrocks import check_kvrocks
from embalse.store.replicas import confirm
from embalse.store.transaction import current_tenure, transaction
from tests.support.expected import SCENARIOS
from tests.support.kafka import Deployment, shared_servers, until
from tests.support.market import Market, read_facts
from tools.stack.servers import Kvrocks

pytestmark = pytest.mark.skipif(not shutil.which("kvrocks"), reason="`kvrocks` is not on the PATH")

ROWS = 300


@pytest.fixture
def kvrocks(tmp_path):
    with Kvrocks(tmp_path / "kvrocks") as server:
        yield server


def commit(store):
    """The next commit, fenced as a shard's is. Returns its number, or None if it lost a race."""
    with transaction(store) as redis:
        number = int(redis.ask([("WATCH", "shard"), ("HGET", "shard", "commits")])[1] or 0) + 1
        writes = [("HSET", f"table:{row % 7}", row, number) for row in range(ROWS)]
        writes += [("RPUSH", "journal", number), ("ZADD", "index", number, number)]
        return number if redis.transact([*writes, ("HSET", "shard", "commits", number)]) else None


def commits_held(redis):
    """Fails unless every key shows the same commit."""
    with redis.pipeline() as snapshot:
        snapshot.hget("shard", "commits").lrange("journal", 0, -1).zcard("index")
        for table in range(7):
            snapshot.hvals(f"table:{table}")
        commits, journal, indexed, *tables = snapshot.execute()
    number = int(commits or 0)
    assert ([*map(int, journal)], indexed) == ([*range(1, number + 1)], number)
    assert [value for table in tables for value in table] == [commits] * (ROWS if number else 0)
    return number


def test_of_rival_commits_one_wins_and_no_reader_sees_half_of_it(kvrocks):
    store = Store(kvrocks.client())
    with ThreadPoolExecutor(6) as threads:
        racing = [threads.submit(commit, store) for _ in range(120)]
        while not racing[-1].done():
            commits_held(store.redis)
    won = sorted(filter(None, (race.result() for race in racing)))
    assert won == [*range(1, commits_held(store.redis) + 1)]
    assert len(won) < len(racing)


def test_a_kill_keeps_each_commit_whole_and_every_one_that_was_answered(kvrocks):
    rng, answered = Random(1), [0]

    def write():
        store = Store(kvrocks.client())
        with suppress(RedisError):
            for _ in count():
                answered.append(commit(store))

    for _ in range(int(os.environ.get("KVROCKS_KILLS", 3))):
        with ThreadPoolExecutor() as threads:
            writing = threads.submit(write)
            time.sleep(0.05 + rng.random() / 10)
            kvrocks.stop(signal.SIGKILL)
        writing.result()
        held = commits_held(kvrocks.start().client())
        assert held - answered[-1] in (0, 1)
        answered.append(held)
    assert answered[-1]


def test_a_commit_that_the_disk_refuses_is_an_error_and_leaves_nothing(tmp_path):
    class Cramped(Kvrocks):
        def command(self):
            limited = 'trap "" XFSZ; ulimit -f 1000; exec "$@"'
            return ["/bin/sh", "-c", limited, "sh", *super().command()]

    with Cramped(tmp_path) as server:
        store, answered = Store(server.client()), []
        with pytest.raises(RedisError, match="IO error"):
            answered.extend(commit(store) for _ in range(1000))
        assert int(store.redis.hget("shard", "commits")) == answered[-1]
        assert store.redis.llen("journal") == answered[-1]


def test_a_replica_that_is_frozen_is_not_counted(tmp_path, monkeypatch):
    checked = {"use-rsid-psync": "yes"}
    with (
        Kvrocks(tmp_path / "first", checked) as first,
        Kvrocks(tmp_path / "second", checked | {"slaveof": f"127.0.0.1 {first.port}"}) as second,
        open_store(Settings(redis=first.url, redis_replicas=1)) as store,
    ):
        assert check_server(store) == []
        until(lambda: store.redis.info()["connected_slaves"], "the replica")
        commit(store)
        confirm(store, tenure := current_tenure(store))
        os.killpg(second.process.pid, signal.SIGSTOP)
        commit(store)
        with monkeypatch.context() as patch, pytest.raises(UnavailableError, match="asks for 1"):
            patch.setattr(replicas, "PATIENCE_SECONDS", 0)
            confirm(store, tenure)
        os.killpg(second.process.pid, signal.SIGCONT)
        confirm(store, tenure)
        first.stop(signal.SIGKILL)
        assert commits_held(second.client()) == 2


def test_settings_and_versions_that_could_tear_a_commit_are_refused(kvrocks):
    with open_store(Settings(redis=kvrocks.url)) as store:
        assert check_server(store) == []
        with pytest.raises(StoreError, match=r"use 2\.14"):
            check_kvrocks(store, "2.9.1")
    with open_store(Settings(redis=kvrocks.url, redis_replicas=1)) as store:
        with pytest.raises(StoreError, match="use-rsid-psync no"):
            check_server(store)
        store.redis.config_set("rocksdb.write_options.write_batch_max_bytes", 1000)
        with pytest.raises(StoreError, match="would be stored in part"):
            check_server(store)


@pytest.mark.kafka
def test_a_market_settles_verifies_and_is_rebuilt(kvrocks, redis, tmp_path):
    facts = read_facts(SCENARIOS / "corrected" / "facts.jsonl")
    calm = Market(redis).settle(*facts).figures()
    with Deployment(shared_servers()[0], kvrocks, tmp_path) as deployment:
        deployment.create_topics().start()
        assert deployment.settle(*facts).figures() == calm
        deployment.stop()
        assert deployment.rebuild().corrected == 0
        deployment.start()
        assert deployment.settle().figures() == calm
        deployment.check_topics()
        deployment.embalse("verify")
