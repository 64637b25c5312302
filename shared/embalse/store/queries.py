"""Reads results, the journal and rejections from the store. Every query walks an index."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import msgspec

from embalse.keys import SEPARATOR, Part, join, part_text
from embalse.results.catalog import result_model
from embalse.store.keyspace import Store
from embalse.store.views import Outranked, index_orders, reordered

PAGE = 1000
# Short, because each rejection may hold a mebibyte.
REJECTIONS_PAGE = 50

# Sorts after the separator and before any letter of a code, so it closes a range of whole parts.
_PAST_SEPARATOR = chr(ord(SEPARATOR) + 1)


class Books:
    """Values come back as the JSON that was published."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._redis = store.redis

    def result(self, kind: str, *key: Part) -> bytes | None:
        """The last revision of a key, which may be void."""
        found: bytes | None = self._redis.hget(self.store.results(kind), join(*key))
        return found

    def results(self, kind: str, where: Mapping[str, Part] | None = None) -> Iterator[bytes]:
        """The current results of a kind, in key order, narrowed by any of its key fields."""
        for _, published in self.scan(kind, where or {}):
            yield published

    def scan(
        self,
        kind: str,
        where: Mapping[str, Part],
        *,
        first: Part | None = None,
        last: Part | None = None,
        after: str | None = None,
        reverse: bool = False,
        by_time: bool = False,
        page: int = PAGE,
    ) -> Iterator[tuple[str, bytes]]:
        """Current results, each with the cursor that resumes `after` it.

        `first` and `last` bound the kind's day, month or year. Results come in key order, or
        with `by_time` or a bound on time and no subject, in order of time.
        """
        fields = result_model(kind).KEY
        orders = index_orders(kind)
        time = list(orders)[-1]
        wanted = {field: part_text(value) for field, value in where.items()}
        timed = by_time or time in wanted or first is not None or last is not None
        order = orders[time if timed and fields[0] not in wanted else fields[0]]
        low, high = _bounds(order, wanted, time, first, last)
        for members in self._members(kind, order[0], low, high, after, reverse, page):
            kept = members
            if wanted or first is not None or last is not None:
                kept = [m for m in members if _matches(m, order, wanted, time, first, last)]
            if kept:
                keys = [reordered(member, order, fields) for member in kept]
                values = self._redis.hmget(self.store.results(kind), keys)
                yield from zip(kept, values, strict=True)

    def subjects(self, kind: str) -> Iterator[str]:
        """Each value of a kind's first key field, in order, without reading its history."""
        index, start = self.store.index(kind, result_model(kind).KEY[0]), "-"
        while found := self._redis.zrange(index, start, "+", bylex=True, offset=0, num=1):
            subject = found[0].decode().partition(SEPARATOR)[0]
            yield subject
            start = f"({subject}{_PAST_SEPARATOR}"

    def _members(
        self,
        kind: str,
        index: str,
        low: str,
        high: str,
        after: str | None,
        reverse: bool,
        page: int,
    ) -> Iterator[list[str]]:
        start, end = (high, low) if reverse else (low, high)
        while True:
            start = start if after is None else f"({after}"
            reply = self._redis.zrange(
                self.store.index(kind, index), start, end, reverse, bylex=True, offset=0, num=page
            )
            members = [member.decode() for member in reply]
            yield members
            if len(members) < page:
                return
            after = members[-1]

    def counts(self) -> dict[str, dict[str, int]]:
        """How many results there are, by kind and status."""
        counts: dict[str, dict[str, int]] = {}
        for field, count in sorted(self._redis.hgetall(self.store.counts).items()):
            kind, _, status = field.decode().partition(":")
            counts.setdefault(kind, {})[status] = int(count)
        return counts

    def has_faults(self) -> bool:
        """Whether any calculation has failed."""
        return bool(self.counts().get("fault", {}).get("final"))

    def finding_counts(self) -> dict[tuple[str, str, str], int]:
        """By severity, check and kind of fact, the held first. It reads no finding."""
        index, start, counts = self.store.index("finding", "severity"), "-", {}
        while found := self._redis.zrange(index, start, "+", bylex=True, offset=0, num=1):
            severity, check, kind, _ = found[0].decode().split(SEPARATOR)
            alike = join(severity, check, kind)
            start = f"({alike}{_PAST_SEPARATOR}"
            counts[severity, check, kind] = self._redis.zlexcount(index, f"[{alike}", start)
        return counts

    def outranked_mark(self) -> bytes:
        """Where `outranked` is to go on from, for the facts that are sent after now."""
        last = self._redis.xrevrange(self.store.outranked, count=1)
        return bytes(last[0][0]) if last else b"0-0"

    def outranked(self, after: bytes = b"0-0") -> list[Outranked]:
        notices = self._redis.xrange(self.store.outranked, b"(" + after)
        return [msgspec.json.decode(fields[b"notice"], type=Outranked) for _, fields in notices]

    def journal_length(self) -> int:
        return int(self._redis.llen(self.store.journal))

    def journal(self, after: int = 0) -> Iterator[bytes]:
        """The entries past a sequence number, in order."""
        return self._list(self.store.journal, after)

    def entry(self, sequence: int) -> bytes | None:
        if not 1 <= sequence <= self.journal_length():
            return None
        found: bytes = self._redis.lindex(self.store.journal, sequence - 1)
        return found

    def entries(
        self,
        *,
        account: str | None = None,
        month: str | None = None,
        concept: str | None = None,
        after: int | None = None,
        reverse: bool = False,
        page: int = PAGE,
    ) -> Iterator[tuple[int, bytes]]:
        """The entries that match, each with its sequence number, which resumes `after` it."""
        filters = {"account": account, "month": month, "concept": concept}
        if account is not None and month is not None:
            filters = {"account_month": join(account, month), "concept": concept}
        indexes = [self.store.journal_index(n, v) for n, v in filters.items() if v is not None]
        if not indexes:
            yield from self._numbered(self.store.journal, after, reverse, page)
            return
        narrowest, *others = sorted(indexes, key=self._redis.zcard)
        start, end = ("+inf", "-inf") if reverse else ("-inf", "+inf")
        start = start if after is None else f"({after}"
        while found := self._redis.zrange(
            narrowest, start, end, reverse, byscore=True, offset=0, num=page
        ):
            start, numbers = f"({int(found[-1])}", list(map(int, found))
            for index in others:
                scores = self._redis.zmscore(index, numbers) if numbers else []
                numbers = [n for n, score in zip(numbers, scores, strict=True) if score]
            with self._redis.pipeline(transaction=False) as reads:
                for number in numbers:
                    reads.lindex(self.store.journal, number - 1)
                entries = reads.execute()
            yield from zip(numbers, entries, strict=True)

    def rejection_count(self) -> int:
        return int(self._redis.llen(self.store.rejections))

    def rejections(self, after: int = 0) -> Iterator[bytes]:
        return self._list(self.store.rejections, after, REJECTIONS_PAGE)

    def numbered_rejections(
        self, after: int | None = None, reverse: bool = False
    ) -> Iterator[tuple[int, bytes]]:
        return self._numbered(self.store.rejections, after, reverse, REJECTIONS_PAGE)

    def latest_days(self) -> dict[str, date]:
        """The latest day that each kind of fact speaks of, strays aside."""
        scores = self._redis.zrange(self.store.freshness, 0, -1, withscores=True)
        return {kind.decode(): date.fromordinal(int(day)) for kind, day in sorted(scores)}

    def _list(self, key: str, start: int, page: int = PAGE) -> Iterator[Any]:
        while values := self._redis.lrange(key, start, start + page - 1):
            yield from values
            start += len(values)

    def _numbered(
        self, key: str, after: int | None, reverse: bool, page: int
    ) -> Iterator[tuple[int, bytes]]:
        """A list's items, numbered from 1."""
        if not reverse:
            yield from enumerate(self._list(key, after or 0, page), start=(after or 0) + 1)
            return
        length = self._redis.llen(key)
        for last in range(length if after is None else min(length, after - 1), 0, -page):
            values = self._redis.lrange(key, max(0, last - page), last - 1)
            yield from zip(range(last, 0, -1), reversed(values), strict=False)


def _bounds(
    order: Sequence[str],
    wanted: Mapping[str, str],
    time: str,
    first: Part | None,
    last: Part | None,
) -> tuple[str, str]:
    fixed: list[Part] = []
    while len(fixed) < len(order) and order[len(fixed)] in wanted:
        fixed.append(wanted[order[len(fixed)]])
    ranged = len(fixed) < len(order) and order[len(fixed)] == time
    low = [*fixed, first] if ranged and first is not None else fixed
    high = [*fixed, last] if ranged and last is not None else fixed
    return f"[{join(*low)}" if low else "-", f"({join(*high)}{_PAST_SEPARATOR}" if high else "+"


def _matches(
    member: str,
    order: Sequence[str],
    wanted: Mapping[str, str],
    time: str,
    first: Part | None,
    last: Part | None,
) -> bool:
    values = dict(zip(order, member.split(SEPARATOR), strict=True))
    return (
        all(values[field] == value for field, value in wanted.items())
        and (first is None or values[time] >= part_text(first))
        and (last is None or values[time] <= part_text(last))
    )
