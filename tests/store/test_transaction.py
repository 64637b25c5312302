"""The watched transaction that every commit is, on a real Redis."""

import pytest
from redis import ResponseError

from embalse.store.transaction import ask, transaction


@pytest.fixture
def keys(market):
    return [f"{market.store.prefix}:{name}" for name in ("watched", "written")]


def test_nothing_is_written_when_a_watched_key_changes_after_it_was_read(market, keys):
    watched, written = keys
    with transaction(market.store) as redis:
        assert redis.ask([("WATCH", watched), ("GET", watched)])[1] is None
        market.store.redis.set(watched, "by another")
        assert redis.transact([("SET", written, 1)]) is False
        assert ask(market.store, [("GET", written)]) == [None]
        assert redis.transact([("SET", written, "año")]) is True
    assert ask(market.store, [("GET", written)]) == ["año".encode()]


def test_a_command_that_fails_inside_the_transaction_is_raised(market, keys):
    with pytest.raises(ResponseError, match="WRONGTYPE"), transaction(market.store) as redis:
        redis.transact([("SET", keys[1], 1), ("HSET", keys[1], "field", 1)])


def test_a_refused_command_writes_nothing_and_leaves_no_reply_behind(market, keys):
    with pytest.raises(ResponseError), transaction(market.store) as redis:
        redis.transact([("HSET", keys[1]), ("SET", keys[1], 1)])
    assert ask(market.store, [("GET", keys[1]), ("ECHO", "next")]) == [None, b"next"]


def test_a_watch_does_not_outlive_a_transaction_that_was_given_up(market, keys):
    watched, written = keys
    with pytest.raises(LookupError), transaction(market.store) as redis:
        redis.ask([("WATCH", watched)])
        raise LookupError
    market.store.redis.set(watched, 1)
    with transaction(market.store) as redis:
        assert redis.transact([("SET", written, 1)]) is True
