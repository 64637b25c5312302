"""Where the precedence processor keeps every fact's editions, and how others read them."""

import zlib
from collections.abc import Iterator, Sequence
from functools import cache

import msgspec

from embalse.engine.routes import PRECEDENCE, partition_of, shard_id
from embalse.engine.tables import Table, own_table
from embalse.facts.base import HourlyFact
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import Edition, Standing
from embalse.keys import SEPARATOR, TIME_FIELDS, Part, join, parts_of
from embalse.store.keyspace import Store

_PLAIN_EDITIONS = 3
_WINDOW_BITS = 11

_decode_json = msgspec.json.Decoder(list[Edition]).decode

ARRIVALS = own_table("arrivals", int)
"""One row: how many facts the shard has received."""


@cache
def editions_table(kind: str) -> Table[list[Edition]]:
    """Grouped by subject, and keyed by the rest of the key. `claims` is its stored name."""
    return Table(f"claims.{kind}", _decode_editions)


def encode_editions(editions: list[Edition]) -> bytes:
    """A JSON array. A day that came hour by hour repeats its source 24 times, so it is deflated."""
    text = msgspec.json.encode(editions)
    return zlib.compress(text, 1, _WINDOW_BITS) if len(editions) > _PLAIN_EDITIONS else text


def _decode_editions(stored: bytes) -> list[Edition]:
    return _decode_json(stored if stored.startswith(b"[") else zlib.decompress(stored))


@cache
def subject_field(kind: str) -> str | None:
    """The key field that says whom a kind is about. Market-wide kinds have none."""
    first = fact_kinds()[kind].KEY[0]
    return None if first in (*TIME_FIELDS, "from") else first


@cache
def is_hourly(kind: str) -> bool:
    return issubclass(fact_kinds()[kind], HourlyFact)


def key_fields(kind: str, key: str) -> dict[str, str]:
    return dict(zip(fact_kinds()[kind].KEY, parts_of(key), strict=True))


def place(kind: str, key: str) -> tuple[str, str]:
    """The subject of a key, "" for a market-wide kind, and the rest of it."""
    if subject_field(kind) is None:
        return "", key
    subject, _, rest = key.partition(SEPARATOR)
    return subject, rest


def key_at(kind: str, subject: str, rest: str) -> str:
    return subject + SEPARATOR + rest if rest and subject_field(kind) else subject or rest


class FactStore:
    """Reads the facts that the system holds, with their history."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._partitions = store.partitions()

    def partition(self, subject: str) -> int:
        return partition_of(subject, self._partitions)

    def subjects(self, kind: str) -> list[str]:
        shards = (shard_id(PRECEDENCE, partition) for partition in range(self._partitions))
        sets = [self._store.groups(shard, editions_table(kind).name) for shard in shards]
        return sorted(subject.decode() for subject in self._store.redis.sunion(sets))

    def standing(self, kind: str, *key: Part) -> Standing:
        [editions] = self.editions_on(kind, [join(*key)])
        return Standing(editions, is_hourly(kind))

    def editions(self, kind: str, subject: str = "") -> Iterator[tuple[str, list[Edition]]]:
        """Each key of one subject, in order, with its editions in order of arrival."""
        yield from self._decoded(
            kind, subject, self._store.redis.hgetall(self._hash(kind, subject))
        )

    def editions_of(
        self, kind: str, subjects: Sequence[str]
    ) -> dict[str, Iterator[tuple[str, list[Edition]]]]:
        """The same for each of some subjects, read in one round trip."""
        with self._store.redis.pipeline(transaction=False) as reads:
            for subject in subjects:
                reads.hgetall(self._hash(kind, subject))
            stored = zip(subjects, reads.execute(), strict=True)
        return {subject: self._decoded(kind, subject, rows) for subject, rows in stored}

    def _decoded(
        self, kind: str, subject: str, stored: dict[bytes, bytes]
    ) -> Iterator[tuple[str, list[Edition]]]:
        for rest in sorted(stored):
            yield key_at(kind, subject, rest.decode()), editions_table(kind).decode(stored[rest])

    def keys(self, kind: str, subject: str = "") -> list[str]:
        """Every key of one subject that has had an edition, in order."""
        stored = self._store.redis.hkeys(self._hash(kind, subject))
        return sorted(key_at(kind, subject, rest.decode()) for rest in stored)

    def rests(self, kind: str, subjects: Sequence[str]) -> dict[str, set[bytes]]:
        """What follows each subject in its keys, undecoded, read in one round trip."""
        with self._store.redis.pipeline(transaction=False) as reads:
            for subject in subjects:
                reads.hkeys(self._hash(kind, subject))
            return dict(zip(subjects, map(set, reads.execute()), strict=True))

    def editions_on(self, kind: str, keys: Sequence[str]) -> list[list[Edition]]:
        """The editions on each of some keys, in order of arrival, read in one round trip."""
        with self._store.redis.pipeline(transaction=False) as reads:
            for key in keys:
                subject, rest = place(kind, key)
                reads.hget(self._hash(kind, subject), rest)
            return [
                editions_table(kind).decode(found) if found else [] for found in reads.execute()
            ]

    def arrivals(self) -> list[int]:
        """How many facts each shard has received. An edition with a higher `arrival` came later."""
        shards = (shard_id(PRECEDENCE, partition) for partition in range(self._partitions))
        hashes = (self._store.group(shard, ARRIVALS.name, "") for shard in shards)
        return [int(self._store.redis.hget(name, "") or 0) for name in hashes]

    def _hash(self, kind: str, subject: str) -> str:
        shard = shard_id(PRECEDENCE, self.partition(subject))
        return self._store.group(shard, editions_table(kind).name, subject)
