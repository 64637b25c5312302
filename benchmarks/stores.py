"""The memory of Redis and of Kvrocks, when each holds ten times the workload's state.

The workload is settled once and its keys are copied under ten prefixes, which takes a fraction
of the time. Each server then settles a further day on the last copy, and the answers are checked.
"""

import json
import shutil
import time
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from benchmarks import answers, memory
from benchmarks.timing import Figure, check, note
from benchmarks.workload import Fact, Workload, encode
from embalse.batches import batches
from embalse.engine.topology import topology
from embalse.facts.record import Record, Source
from embalse.rules import Rulebook
from embalse.store.keyspace import Command, Store
from embalse.store.transaction import ask, packing_fast
from embalse.transport.embedded.pipeline import InlineSystem
from tools.stack.servers import Kvrocks, RedisServer

COPIES = 10
CACHE_MB = 512
_ROWS_PER_COMMAND = 1000
_COMMANDS_PER_SEND = 20


def measure(workload: Workload, folder: Path) -> Iterator[Figure]:
    check(shutil.which("kvrocks"), "`kvrocks` is not on the PATH")
    with RedisServer(folder / "source", appendonly="no") as source:
        settled = Store(packing_fast(source.client()), "copy0")
        _settle(settled, workload.facts())
        writes = list(_contents(settled))
    note(f"the workload is settled, as {len(writes):,} commands")
    with RedisServer(folder / "redis", appendonly="no") as redis:
        redis_mb = _peak_mb(redis, writes, workload)
    with Kvrocks(folder / "kvrocks", {"rocksdb.block_cache_size": CACHE_MB}) as kvrocks:
        kvrocks_mb = _peak_mb(kvrocks, writes, workload)
        tables_mb = sum(file.stat().st_size for file in kvrocks.folder.glob("db/*.sst")) / 1e6
    yield Figure(
        f"Peak memory with {COPIES} times the workload's state, Kvrocks against Redis",
        f"{kvrocks_mb:,.0f} MB ({tables_mb:,.0f} MB on disk) against {redis_mb:,.0f} MB",
        "less",
        kvrocks_mb < redis_mb,
    )


def _settle(store: Store, facts: Iterable[Fact]) -> InlineSystem:
    system = InlineSystem(store, topology(), Rulebook())
    system.send(Record(encode(item), Source("workload", n)) for n, item in enumerate(facts, 1))
    system.wait()
    return system


def _contents(store: Store) -> Iterator[Command]:
    """Commands that write each key again, without its prefix. The streams hold no state."""
    redis = store.redis
    for key in redis.scan_iter(count=1000):
        rows: Iterable[Iterable[Any]]
        match redis.type(key):
            case b"hash":
                name, rows = "HSET", redis.hgetall(key).items()
            case b"zset":
                name, rows = (
                    "ZADD",
                    (row[::-1] for row in redis.zrange(key, 0, -1, withscores=True)),
                )
            case b"set":
                name, rows = "SADD", zip(redis.smembers(key))
            case b"list":
                name, rows = "RPUSH", zip(redis.lrange(key, 0, -1))
            case _:
                continue
        for some in batches(rows, _ROWS_PER_COMMAND):
            yield name, key.decode().removeprefix(store.prefix), *chain.from_iterable(some)


def _peak_mb(server: RedisServer, writes: list[Command], workload: Workload) -> float:
    client = packing_fast(server.client())
    client.connection_pool.connection_kwargs["socket_timeout"] = None
    for copy in range(COPIES):
        store, began = Store(client, f"copy{copy}"), time.monotonic()
        for some in batches(writes, _COMMANDS_PER_SEND):
            ask(store, [(name, store.prefix + key, *rest) for name, key, *rest in some])
        note(f"copy {copy + 1} took {time.monotonic() - began:.0f} s")
    books = _settle(store, workload.day_facts(workload.days)).books
    for key, ihdia in answers.ihdia(workload, workload.days).items():
        found = json.loads(books.result("outage_index", *key) or b"{}")
        check(found.get("ihdia") == ihdia, f"the IHdía of {key} is wrong")
    assert server.process is not None
    return memory.peak_mb(server.process.pid)
