"""A store as text, so that one of each released format can be kept and opened again.

When FORMAT_VERSION rises, add its store with `python -m tests.formats.snapshot`. Never rewrite one.
"""

import gzip
import json
from pathlib import Path

from embalse.engine.topology import topology
from embalse.rules import Rulebook
from embalse.store.keyspace import FORMAT_VERSION
from embalse.transport.embedded.folder import throwaway
from tests.support.arrival import split_into_hours
from tests.support.expected import SCENARIOS
from tests.support.market import Market, read_facts

FOLDER = Path(__file__).parent
_READS = {
    b"hash": lambda redis, key: ["HSET", *(x for pair in redis.hgetall(key).items() for x in pair)],
    b"set": lambda redis, key: ["SADD", *sorted(redis.smembers(key))],
    b"list": lambda redis, key: ["RPUSH", *redis.lrange(key, 0, -1)],
    b"zset": lambda redis, key: [
        "ZADD",
        *(
            x
            for member, score in redis.zrange(key, 0, -1, withscores=True)
            for x in (score, member)
        ),
    ],
}


def facts():
    """Two scenarios, with metering sent hour by hour, and one rejection."""
    whole = [f for name in ("eve", "losses") for f in read_facts(SCENARIOS / name / "facts.jsonl")]
    hourly = (split_into_hours(f) if f["kind"] == "metering" else [f] for f in whole)
    return [*(item for items in hourly for item in items), b"not a fact"]


def save(store, path):
    """One Redis command a line. Bytes are spelt in Latin-1. The streams are empty or transient."""
    with gzip.GzipFile(path, "xb", mtime=0) as file:
        for key in sorted(store.redis.keys(f"{store.prefix}:*")):
            if read := _READS.get(store.redis.type(key)):
                command, *values = read(store.redis, key)
                parts = [command, key[len(store.prefix) :], *values]
                texts = [p.decode("latin-1") if isinstance(p, bytes) else str(p) for p in parts]
                file.write(json.dumps(texts).encode() + b"\n")


def restore(store, path):
    store.redis.delete(*store.redis.keys(f"{store.prefix}:*"))
    for command, key, *values in map(json.loads, gzip.decompress(path.read_bytes()).splitlines()):
        store.redis.execute_command(
            command, store.prefix + key, *(v.encode("latin-1") for v in values)
        )


if __name__ == "__main__":
    with throwaway(topology(), Rulebook()) as system:
        market = Market(system.store.redis).settle(*facts())
        save(market.store, FOLDER / f"format-{FORMAT_VERSION}.jsonl.gz")
