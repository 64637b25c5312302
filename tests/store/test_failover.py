"""The connection to Redis, while real servers are promoted, demoted, frozen and killed."""

import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from redis import RedisError

from embalse.engine.shard import FencedError, Shard
from embalse.engine.topology import topology
from embalse.errors import EmbalseError, UsageError
from embalse.rules import Rulebook
from embalse.settings import Settings
from embalse.store import primary, replicas
from embalse.store.connection import check_server, open_store
from embalse.store.keyspace import UnavailableError
from embalse.store.replicas import FailoverError, confirm, primary_of
from embalse.store.sentinels import SentinelUrl
from embalse.store.transaction import current_tenure
from embalse.transport.embedded.streams import StreamOutlet
from tests.support.guarded import make_certificate
from tests.support.kafka import until
from tools.stack.command import free_port
from tools.stack.sentinels import SERVICE, Node, ReplicatedRedis
from tools.stack.servers import RedisServer


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(primary, "LOOK_SECONDS", 0.05)


@pytest.fixture
def pair(tmp_path):
    """A primary and its replica, which no Sentinel watches."""
    servers = ReplicatedRedis(tmp_path, replicas=1, sentinels=0)
    with servers.nodes[0] as first, servers.nodes[1] as second:
        until(lambda: second.ask("INFO")["master_link_status"] == "up", "the replica")
        yield first, second


@pytest.fixture
def sentinel(tmp_path):
    """Starts a Sentinel that names a server, and never fails it over."""
    with ExitStack() as exits:

        def start(server, epoch=0):
            node = Node(tmp_path / f"sentinel-{free_port()}", None, {})
            node.flags = ["--sentinel"]
            watch = f"sentinel monitor {SERVICE} 127.0.0.1 {server.port} 9"
            node.configure({}, watch, f"sentinel config-epoch {SERVICE} {epoch}")
            return exits.enter_context(node)

        yield start


def store_at(url, patient=False, **settings):
    return open_store(Settings(redis=url, **settings), patient=patient)


def through(*ports):
    return f"redis+sentinel://{','.join(f'127.0.0.1:{port}' for port in ports)}/{SERVICE}"


def point(sentinel, server):
    with sentinel.client() as client:
        both = client.pipeline(transaction=False).execute_command("SENTINEL", "REMOVE", SERVICE)
        both.execute_command("SENTINEL", "MONITOR", SERVICE, "127.0.0.1", server.port, 9).execute()


def answer(ask):
    try:
        return ask()
    except RedisError:
        return None


def test_a_demoted_primary_is_left_at_the_first_refused_write(pair, sentinel, monkeypatch):
    monkeypatch.setattr(primary, "LOOK_SECONDS", 600)
    (old, new), guide = pair, sentinel(pair[0])
    with store_at(through(guide.port)) as store:
        store.redis.set("key", "old")
        new.ask("REPLICAOF", "NO", "ONE")
        old.ask("REPLICAOF", "127.0.0.1", new.port)
        point(guide, new)

        with pytest.raises(RedisError, match="cannot act as primary"):
            store.redis.pipeline().set("key", "refused").execute()
        store.redis.set("key", "new")

    assert new.ask("GET", "key") == b"new"


def test_an_address_that_moves_is_followed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moves")
    old, new = (RedisServer(folder / name, unixsocket=folder / f"{name}.sock") for name in "ab")
    (address := folder / "primary.sock").symlink_to("a.sock")
    with old, new, store_at(f"unix://{address}") as store:
        store.redis.set("key", "old")
        new.client().set("key", "new")
        (folder / "next").symlink_to("b.sock")
        (folder / "next").replace(address)
        until(lambda: answer(lambda: store.redis.get("key")) == b"new", "the new primary")


def test_a_reader_leaves_a_primary_that_is_frozen_or_does_not_know_it_is_deposed(
    pair, sentinel, monkeypatch
):
    monkeypatch.setattr(primary, "GREETING_SECONDS", 1)
    (old, new), guide = pair, sentinel(pair[0])
    with store_at(through(guide.port)) as store, ThreadPoolExecutor() as threads:
        store.redis.set("key", "old")
        new.ask("REPLICAOF", "NO", "ONE")
        new.ask("SET", "key", "new")
        point(guide, new)
        until(lambda: answer(lambda: store.redis.get("key")) == b"new", "the new primary")

        with new.frozen():
            hung = threads.submit(answer, lambda: store.redis.get("key"))
            point(guide, old)
            assert hung.result(50) in (None, b"old")


def test_the_sentinel_that_knows_the_latest_failover_is_believed(tmp_path, sentinel):
    with RedisServer(tmp_path / "old") as old, RedisServer(tmp_path / "new") as new:
        ports = free_port(), sentinel(old, 1).port, sentinel(new, 2).port, sentinel(old).port
        with store_at(through(*ports)) as store:
            assert store.redis.info()["tcp_port"] == new.port
            assert "set EMBALSE_REDIS_REPLICAS" in check_server(store)[0]


def test_a_command_waits_for_the_next_primary_and_others_are_told_at_once(pair, sentinel):
    (old, new), guide = pair, sentinel(pair[0])
    with pytest.raises(UnavailableError, match="is a replica"), store_at(new.url) as store:
        store.redis.ping()
    old.stop(signal.SIGKILL)
    with store_at(through(guide.port), patient=True) as store, ThreadPoolExecutor() as threads:
        asked = threads.submit(store.redis.info)
        until(lambda: primary_of(store).may_fail_over, "the first try")
        new.ask("REPLICAOF", "NO", "ONE")
        point(guide, new)
        assert asked.result()["tcp_port"] == new.port


def test_confirming_covers_the_writes_of_other_connections(pair, monkeypatch):
    first, second = pair
    with store_at(first.url, redis_replicas=1) as store:
        tenure = current_tenure(store)
        confirm(store, tenure)
        with second.frozen(), monkeypatch.context() as patch:
            first.ask("SET", "key", "its reply was lost")
            patch.setattr(replicas, "PATIENCE_SECONDS", 0)
            with pytest.raises(UnavailableError, match=r"0 of Redis's replicas .* asks for 1"):
                confirm(store, tenure)
        confirm(store, tenure)
        assert second.ask("GET", "key") == b"its reply was lost"


def test_a_replica_that_was_just_promoted_is_still_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(primary, "LOOK_SECONDS", 600)
    old, promoted, loyal = ReplicatedRedis(tmp_path, sentinels=0).nodes
    with old, promoted, loyal:
        until(lambda: old.ask("WAIT", 2, 100) == 2, "the replicas")
        with store_at(old.url, redis_replicas=1) as store, ThreadPoolExecutor() as threads:
            tenure = current_tenure(store)
            promoted.ask("REPLICAOF", "NO", "ONE")
            confirming = threads.submit(confirm, store, tenure)
            until(lambda: loyal.ask("EXISTS", "embalse:replicated"), "one replica to have it")
            old.ask("REPLICAOF", "127.0.0.1", promoted.port)
            with pytest.raises(RedisError, match="cannot act as primary"):
                confirming.result()


def test_a_replica_that_just_joined_does_not_answer_for_one_just_promoted(tmp_path, monkeypatch):
    monkeypatch.setattr(primary, "LOOK_SECONDS", 600)
    old, promoted, joiner = ReplicatedRedis(tmp_path, sentinels=0).nodes
    with old, promoted:
        until(lambda: old.ask("WAIT", 1, 100) == 1, "the first replica")
        with store_at(old.url, redis_replicas=1) as store, ThreadPoolExecutor() as threads:
            tenure = current_tenure(store)
            with joiner:
                until(lambda: old.ask("WAIT", 2, 100) == 2, "the second replica")
                promoted.ask("REPLICAOF", "NO", "ONE")
                confirming = threads.submit(confirm, store, tenure)
                until(
                    lambda: confirming.done() or primary_of(store).replicas_expected == 2,
                    "the joiner to answer",
                )
                old.ask("REPLICAOF", "127.0.0.1", promoted.port)
                with pytest.raises(RedisError, match="cannot act as primary"):
                    confirming.result()


@pytest.fixture
def watched(tmp_path, sentinel):
    """A Sentinel that knows of two replicas, and a function that kills one."""
    first, leaving, loyal = ReplicatedRedis(tmp_path, sentinels=0).nodes

    def lose_a_replica():
        leaving.stop(signal.SIGKILL)
        until(lambda: first.ask("INFO")["connected_slaves"] == 1, "one replica to leave")

    with first, leaving, loyal:
        until(lambda: first.ask("WAIT", 2, 100) == 2, "the replicas")
        guide = sentinel(first)
        until(lambda: answer(lambda: len(guide.client().sentinel_slaves(SERVICE))) == 2, "Sentinel")
        yield guide, lose_a_replica


def test_a_process_that_starts_during_a_switch_over_publishes_nothing(watched):
    guide, lose_a_replica = watched
    # With its order garbled, Sentinel stays at the step in which it awaits the promotion.
    guide.ask("SENTINEL", "SET", SERVICE, "rename-command", "SLAVEOF", "ECHO")
    until(lambda: answer(lambda: guide.ask("SENTINEL", "FAILOVER", SERVICE)), "a failover")
    lose_a_replica()
    with store_at(through(guide.port), redis_replicas=1) as store, pytest.raises(FailoverError):
        confirm(store, current_tenure(store))


def test_nothing_is_published_while_a_replica_and_every_sentinel_are_silent(watched):
    guide, lose_a_replica = watched
    lose_a_replica()
    with store_at(through(guide.port), redis_replicas=1) as store:
        tenure = current_tenure(store)
        confirm(store, tenure)
        guide.stop(signal.SIGKILL)
        with pytest.raises(RedisError, match="no Sentinel"):
            confirm(store, tenure)


def test_what_was_read_from_one_primary_is_never_committed_to_another(pair, sentinel):
    new, guide = pair[1], sentinel(pair[0])
    with store_at(through(guide.port), redis_replicas=1) as store:
        store.adopt(Rulebook())
        ledger = topology().processors["ledger"]
        shard = Shard(store, topology(), ledger, "ledger.0", Rulebook(), StreamOutlet(store))
        shard.absorb([], "1-0")
        confirm(store, tenure := current_tenure(store))
        new.ask("REPLICAOF", "NO", "ONE")
        point(guide, new)
        until(lambda: answer(primary_of(store).look) not in (None, tenure), "the new primary")

        shard.check()
        with pytest.raises(FencedError):
            shard.absorb([], "2-0")
        with pytest.raises(FailoverError):
            confirm(store, tenure)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("a certificate has to be made, and `openssl` is not on the PATH")
    folder = tmp_path_factory.mktemp("guarded")
    certificate, key = make_certificate(folder)
    passwords = {"password": "one-for-redis", "sentinel_password": "one-for-sentinel"}
    tls = {"cert": certificate, "key": key}
    with ReplicatedRedis(folder, replicas=1, sentinels=1, tls=tls, **passwords) as servers:
        given = {f"redis_{name}": password for name, password in passwords.items()}
        yield servers, given | {"redis_ca_file": certificate}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"redis_password": "not-the-one"}, "check EMBALSE_REDIS_PASSWORD"),
        ({"redis_sentinel_password": "not-the-one"}, "check EMBALSE_REDIS_SENTINEL_PASSWORD"),
        ({"redis_sentinel_password": None}, "check EMBALSE_REDIS_SENTINEL_PASSWORD"),
        ({"redis_sentinel_username": "nobody"}, "check EMBALSE_REDIS_SENTINEL_PASSWORD"),
        ({"redis_ca_file": None}, "CERTIFICATE_VERIFY_FAILED"),
        ({"service": "embalze"}, "no Sentinel watches a service called 'embalze'"),
    ],
)
def test_a_wrong_setting_for_sentinel_is_named_without_waiting(change, reason, guarded):
    servers, settings = guarded[0], guarded[1] | change
    url = servers.url.replace(f"/{SERVICE}/0", f"/{settings.pop('service', SERVICE)}/0")
    with (
        pytest.raises(EmbalseError, match=reason) as raised,
        store_at(url, patient=True, **settings) as store,
    ):
        store.redis.ping()
    assert "-one" not in str(raised.value)


def test_a_failover_through_tls_and_passwords(guarded):
    servers, settings = guarded
    url = servers.url.replace("://", "://default:one-for-redis@").replace("/0?", "/3?")
    old = servers.primary()
    with store_at(url, True, **settings | {"redis_password": None, "redis_replicas": 1}) as store:
        store.redis.set("key", "kept")
        confirm(store, current_tenure(store))
        old.stop(signal.SIGKILL)
        assert store.redis.get("key") == b"kept"
    assert "db3" in servers.primary().ask("INFO")
    old.start()


def test_the_parts_of_a_sentinel_url():
    url = SentinelUrl.parse("rediss+sentinel://me:p%40ss@a.example,[::1]:1,b:2/my%20set/4?x=1")
    assert url.sentinels == [("a.example", 26379), ("::1", 1), ("b", 2)]
    assert url.service == "my set"
    assert url.primary == "rediss://me:p%40ss@primary.invalid/4?x=1"


@pytest.mark.parametrize(
    "rest", ["127.0.0.1:1", "127.0.0.1:1/", "/set", "127.0.0.1:1,/set", "127.0.0.1:0/set/one"]
)
def test_a_sentinel_url_with_a_slip_is_refused_and_not_quoted(rest):
    url = f"redis+sentinel://:hidden@{rest}"
    with pytest.raises(UsageError, match="give a URL") as raised, store_at(url):
        pass
    assert "hidden" not in str(raised.value)
