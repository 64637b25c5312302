"""A shard's tables: Redis hashes behind a bounded cache, with writes held until the commit."""

from bisect import bisect_left, bisect_right
from collections import OrderedDict, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, TypeVar

import msgspec

from embalse.engine.tables import Table
from embalse.keys import Part, part_text
from embalse.store.keyspace import Command, Store
from embalse.store.transaction import ask

V = TypeVar("V")

CACHED_ROWS = 60_000
DECODED_BYTES = 4 << 20
"""Counted as stored. As objects, rows take about ten times as much."""
REMEMBERED_BYTES = 8 << 20
_ROW_OVERHEAD_BYTES = 150


class _Group:
    """The rows of one group as they are stored, and the values of those lately asked for."""

    __slots__ = ("_order", "decoded", "rows")

    def __init__(self, rows: dict[str, bytes]) -> None:
        self.rows = rows
        self.decoded: dict[str, Any] = {}
        self._order: list[str] | None = None

    @property
    def order(self) -> list[str]:
        if self._order is None:
            self._order = sorted(self.rows)
        return self._order

    def write(self, row: str, value: bytes | None) -> None:
        if (value is None) == (row in self.rows):
            self._order = None
        self.decoded.pop(row, None)
        if value is None:
            self.rows.pop(row, None)
        else:
            self.rows[row] = value


class State:
    """Reads see the shard's own uncommitted writes. Values that are read must not be changed."""

    def __init__(self, store: Store, shard_id: str) -> None:
        self._store = store
        self.shard_id = shard_id
        self._cache: OrderedDict[tuple[str, str], _Group] = OrderedDict()
        self._cached_rows = self._decoded_bytes = 0
        self._group_names: dict[str, set[str]] = {}
        self.started_empty = False
        """Set where nothing was stored before, to spare asking which groups each table has."""
        self._writes: dict[tuple[str, str], dict[str, bytes | None]] = defaultdict(dict)
        self._written: dict[tuple[str, str], dict[str, bytes | None]] = defaultdict(dict)
        """The writes, and those of the last commits: jobs mostly read what has just come in."""
        self._written_bytes = 0

    def get(self, table: Table[V], group: Part, row: Part = "") -> V | None:
        found, name = self._group(table, group), part_text(row)
        return self._read(found, table, name) if name in found.rows else None

    def rows(self, table: Table[V], group: Part = "") -> dict[str, V]:
        """A group's rows, in the order of their keys."""
        found = self._group(table, group)
        return {row: self._read(found, table, row) for row in found.order}

    def scan(self, table: Table[V], group: Part) -> Iterator[tuple[str, V]]:
        """A group's rows, in order, for one pass over a group that is not worth caching."""
        rows = self._load(table, part_text(group)).rows
        return ((row, table.decode(rows[row])) for row in sorted(rows))

    def row_keys(self, table: Table[Any], group: Part = "", since: Part = "") -> Sequence[str]:
        """The keys of a group's rows, in order, from `since` on."""
        order = self._group(table, group).order
        return order[bisect_left(order, part_text(since)) :]

    def latest(self, table: Table[V], group: Part, until: Part) -> tuple[str, V] | None:
        """The last row whose key is at or before `until`."""
        found = self._group(table, group)
        at = bisect_right(found.order, part_text(until))
        if not at:
            return None
        return found.order[at - 1], self._read(found, table, found.order[at - 1])

    def in_force(self, table: Table[V], group: Part, day: Part) -> V | None:
        """Of facts with `from`, the one that holds on a day. Before the first, the first holds."""
        found = self._group(table, group)
        at = max(bisect_right(found.order, part_text(day)) - 1, 0)
        return self._read(found, table, found.order[at]) if found.rows else None

    def groups(self, table: Table[Any]) -> list[str]:
        """Every group that the table has had, in order. Some may be empty now."""
        return sorted(self._names(table.name))

    def has_group(self, table: Table[Any], group: str) -> bool:
        return group in self._names(table.name)

    def fetch(
        self, table: Table[V], wanted: Mapping[str, Sequence[str]]
    ) -> dict[str, dict[str, V]]:
        """Some rows of some groups, in one round trip at most, without loading the groups."""
        return {
            group: {row: table.decode(value) for row, value in values.items() if value is not None}
            for group, values in self._fetch(table, wanted).items()
        }

    def each(self, table: Table[V], group: str, rows: Sequence[str]) -> Iterator[V | None]:
        """As `fetch`, decoding a row at a time: years of hours would not fit the CPU's cache."""
        stored = map(self._fetch(table, {group: rows})[group].get, rows)
        return (None if value is None else table.decode(value) for value in stored)

    def _fetch(
        self, table: Table[Any], wanted: Mapping[str, Sequence[str]]
    ) -> dict[str, dict[str, bytes | None]]:
        found: dict[str, dict[str, bytes | None]] = {}
        unknown: dict[str, list[str]] = {}
        for group, rows in wanted.items():
            if cached := self._cache.get((table.name, group)):
                found[group] = {row: cached.rows.get(row) for row in rows}
                continue
            written = self._written.get((table.name, group), {})
            found[group] = {row: written.get(row) for row in rows}
            stored = [row for row in rows if row not in written]
            if stored and group in self._names(table.name):
                unknown[group] = stored
        reads = [
            ("HMGET", self._store.group(self.shard_id, table.name, group), *stored)
            for group, stored in unknown.items()
        ]
        for group, values in zip(unknown, ask(self._store, reads), strict=True):
            found[group].update(zip(unknown[group], values, strict=True))
        return found

    def put(self, table: Table[V], group: Part, row: Part, value: V | None) -> None:
        """Store a row, or with None delete it."""
        encoded = None if value is None else msgspec.json.encode(value)
        self.put_bytes(table, part_text(group), part_text(row), encoded)

    def keep(self, table: Table[V], group: Part, row: Part, value: V | None) -> None:
        """`put`, for a large value that is soon read again, and equals what decoding it gives."""
        self.put(table, group, row, value)
        if value is not None:
            found, name = self._group(table, group), part_text(row)
            self._count_decoded(len(found.rows[name]))
            found.decoded[name] = value

    def put_bytes(self, table: Table[Any], group: str, row: str, value: bytes | None) -> None:
        place = table.name, group
        if place not in self._writes:
            self._names(table.name).add(group)
        self._writes[place][row] = self._written[place][row] = value
        self._written_bytes += len(value or b"") + _ROW_OVERHEAD_BYTES
        if (cached := self._cache.get(place)) is not None:
            self._cached_rows -= len(cached.rows)
            cached.write(row, value)
            self._cached_rows += len(cached.rows)
            self._trim()

    def drain(self) -> Iterator[Command]:
        """The commands that store the writes made since the last commit."""
        writes, self._writes = self._writes, defaultdict(dict)
        if self._written_bytes > REMEMBERED_BYTES:
            self._written, self._written_bytes = defaultdict(dict), 0
        touched = defaultdict(list)
        for (table, group), rows in writes.items():
            touched[table].append(group)
            yield from hash_writes(self._store.group(self.shard_id, table, group), rows)
        for table, groups in touched.items():
            yield "SADD", self._store.groups(self.shard_id, table), *groups

    def _read(self, group: _Group, table: Table[V], row: str) -> V:
        if row not in group.decoded:
            self._count_decoded(len(group.rows[row]))
            group.decoded[row] = table.decode(group.rows[row])
        return group.decoded[row]  # type: ignore[no-any-return]

    def _count_decoded(self, size_bytes: int) -> None:
        if self._decoded_bytes > DECODED_BYTES:
            self._decoded_bytes = 0
            for cached in self._cache.values():
                cached.decoded.clear()
        self._decoded_bytes += size_bytes

    def _names(self, table: str) -> set[str]:
        if table not in self._group_names:
            key = self._store.groups(self.shard_id, table)
            names = () if self.started_empty else self._store.redis.smembers(key)
            self._group_names[table] = {name.decode() for name in names}
        return self._group_names[table]

    def _group(self, table: Table[Any], group: Part) -> _Group:
        place = table.name, part_text(group)
        found = self._cache.get(place)
        if found is not None:
            self._cache.move_to_end(place)
            return found
        found = self._cache[place] = self._load(table, place[1])
        self._cached_rows += len(found.rows) + 1
        self._trim()
        return found

    def _load(self, table: Table[Any], group: str) -> _Group:
        stored = {}
        if group in self._names(table.name):
            stored = self._store.redis.hgetall(self._store.group(self.shard_id, table.name, group))
        found = _Group({row.decode(): value for row, value in stored.items()})
        for row, value in self._writes.get((table.name, group), {}).items():
            found.write(row, value)
        return found

    def _trim(self) -> None:
        """Drop the groups that were read longest ago, but never the last one."""
        while len(self._cache) > 1 and self._cached_rows > CACHED_ROWS:
            self._cached_rows -= len(self._cache.popitem(last=False)[1].rows) + 1


def hash_writes(key: str, rows: Mapping[str, bytes | str | None]) -> Iterator[Command]:
    """The commands that set the fields of a hash, and delete those whose value is None."""
    kept = [pair for pair in rows.items() if pair[1] is not None]
    if kept:
        yield "HSET", key, *chain.from_iterable(kept)
    if len(kept) < len(rows):
        yield "HDEL", key, *[row for row, value in rows.items() if value is None]
