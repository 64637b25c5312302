"""What readers see in Redis: current results and the journal, with their indexes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain
from typing import Any

import msgspec

from embalse.days import month_of
from embalse.keys import SEPARATOR, join, parts_of, time_field
from embalse.results.catalog import result_model
from embalse.results.journal import Entry
from embalse.store.keyspace import Command, Store

CHANGES_KEPT = 1000
KEYS_IN_A_CHANGE = 20
NOTICES_KEPT = 5000


class Outranked(msgspec.Struct):
    """The facts of one file or sender, in one commit, that lost to a higher rank."""

    source: str
    count: int
    examples: list[str]


class Revision(msgspec.Struct, gc=False):
    """One publication of a result."""

    key: str
    published: bytes
    status: str
    previous_status: str | None


@cache
def index_orders(kind: str) -> dict[str, tuple[str, ...]]:
    """The orders that a kind is indexed in, by their first field: its key, and time first."""
    key = result_model(kind).KEY
    orders = {key[0]: key}
    time = time_field(key)
    if time is not None:
        orders[time] = (time, *(field for field in key if field != time))
    return orders


def reordered(key: str, fields: Sequence[str], order: Sequence[str]) -> str:
    if fields == order:
        return key
    parts = parts_of(key)
    return SEPARATOR.join([parts[fields.index(field)] for field in order])


def result_writes(store: Store, kind: str, revisions: Sequence[Revision]) -> Iterator[Command]:
    yield "HSET", store.results(kind), *chain.from_iterable((r.key, r.published) for r in revisions)
    new = [r.key for r in revisions if r.previous_status in (None, "void") and r.status != "void"]
    gone = [r.key for r in revisions if r.status == "void"]
    fields = result_model(kind).KEY
    for first, order in index_orders(kind).items():
        if new:
            members = ((b"0", reordered(key, fields, order)) for key in new)
            yield "ZADD", store.index(kind, first), *chain.from_iterable(members)
        if gone:
            yield "ZREM", store.index(kind, first), *(reordered(k, fields, order) for k in gone)
    counts = Counter(r.status for r in revisions)
    counts.subtract(r.previous_status for r in revisions if r.previous_status)
    for status, change in counts.items():
        if change:
            yield "HINCRBY", store.counts, f"{kind}:{status}", change


def address_of(result: Mapping[str, Any]) -> str:
    """A result's kind and key, as the journal's `result` index has them."""
    kind = result["kind"]
    return join(kind, *(result[field] for field in result_model(kind).KEY))


def entry_writes(store: Store, entry: Entry, published: bytes) -> Iterator[Command]:
    yield "RPUSH", store.journal, published
    month = month_of(entry.day)
    indexes = [("month", month), ("concept", entry.concept), ("result", address_of(entry.result))]
    for leg in entry.legs:
        indexes += [("account", leg.account), ("account_month", join(leg.account, month))]
    for name, value in indexes:
        yield "ZADD", store.journal_index(name, value), entry.sequence, entry.sequence


def change_notice(store: Store, changed: dict[str, list[str]]) -> Command:
    """Tells live views the kinds that a commit published, with a count and the first keys."""
    notice = {
        kind: {"count": len(keys), "keys": keys[:KEYS_IN_A_CHANGE]}
        for kind, keys in changed.items()
    }
    encoded = msgspec.json.encode(notice)
    return "XADD", store.changes, "MAXLEN", CHANGES_KEPT, "*", "changed", encoded
