"""Who is at work on a store, so that two rulebooks, or a rebuild and a worker, never mix."""

import os
import socket
import time
from secrets import token_hex

from redis import WatchError

from embalse.engine.shard import wrong_rulebook
from embalse.rules import Rulebook
from embalse.store.keyspace import Store, StoreError

REBUILD = "rebuild"

_LOOK_SECONDS = 0.2


class Lease:
    """One process's hold. Time is read from Redis, so the workers' clocks need not agree."""

    def __init__(self, store: Store, purpose: str, seconds: float) -> None:
        """`purpose` is the id of a worker's rulebook, or REBUILD."""
        self._store = store
        self._purpose = purpose
        self._seconds = seconds
        self._name = f"{purpose} {socket.gethostname()} {os.getpid()} {token_hex(4)}"

    def take(self) -> None:
        """Refuse beside a live rival. One that was killed is waited for until its lease ends."""
        first_seen: dict[str, float] = {}
        while True:
            try:
                rivals = self._take_if_free()
            except WatchError:
                continue
            if not rivals:
                return
            for name, ends in rivals.items():
                if ends > first_seen.setdefault(name, ends):
                    raise StoreError(self._refusal(name))
            time.sleep(_LOOK_SECONDS)

    def renew(self) -> None:
        self._store.redis.zadd(self._store.leases, {self._name: self._now() + self._seconds})

    def release(self) -> None:
        self._store.redis.zrem(self._store.leases, self._name)

    def _take_if_free(self) -> dict[str, float]:
        key = self._store.leases
        with self._store.redis.pipeline() as transaction:
            transaction.watch(key)
            now = self._now()
            live = transaction.zrangebyscore(key, now, "+inf", withscores=True)
            rivals = {name.decode(): ends for name, ends in live if self._is_rival(name.decode())}
            if not rivals:
                transaction.multi()
                transaction.zremrangebyscore(key, "-inf", now)
                transaction.zadd(key, {self._name: now + self._seconds})
                transaction.execute()
        return rivals

    def _is_rival(self, name: str) -> bool:
        return self._purpose == REBUILD or name.split()[0] != self._purpose

    def _refusal(self, rival: str) -> str:
        purpose, host, pid, _ = rival.split()
        who = f"process {pid} on {host}"
        if purpose == REBUILD:
            return f"a rebuild is running ({who}): wait for it to end"
        if self._purpose == REBUILD:
            return f"a worker is running ({who}): stop every worker before a rebuild"
        return (
            f"a worker is running under rulebook {purpose} ({who}) and this one holds "
            f"{self._purpose}: give it the same --rules, or stop every worker to change them"
        )

    def _now(self) -> float:
        seconds, microseconds = self._store.redis.time()
        return float(seconds + microseconds / 1e6)


def check_in_force(store: Store, rulebook: Rulebook) -> None:
    """A worker that slept through its lease, or through the loss of the store, must stop."""
    in_force = store.redis.hget(store.meta, "rulebook")
    if in_force != rulebook.id.encode():
        raise StoreError(wrong_rulebook(in_force, rulebook.id))
