"""What the event streams read, as one viewer may see it, and how many may be open."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

import msgspec

from embalse.audit.visibility import Json, Viewer
from embalse.engine.routes import JOURNAL_TOPIC, REJECTED_TOPIC
from embalse.results.catalog import result_kinds
from embalse.store.queries import Books
from embalse_gateway.access import Caller
from embalse_gateway.errors import ApiError

MAX_STREAMS = 64
MAX_STREAMS_PER_AGENT = 8
STREAMS_KEPT_FOR_OPERATORS = 8

BEGINNING = "0-0"
_COMMITS_AT_A_TIME = 200


class Streams:
    """Used only from the event loop."""

    def __init__(self, stop: Event) -> None:
        self.stop = stop
        """Streams never end by themselves, so each one watches this."""
        self._open: Counter[str | None] = Counter()

    @contextmanager
    def place(self, caller: Caller) -> Iterator[None]:
        agent = caller.agent
        if agent is not None and self._open[agent] >= MAX_STREAMS_PER_AGENT:
            raise ApiError(429, f"the limit is {MAX_STREAMS_PER_AGENT} open streams for an agent")
        most = MAX_STREAMS - (0 if agent is None else STREAMS_KEPT_FOR_OPERATORS)
        if self._open.total() >= most:
            raise ApiError(429, f"the gateway is at its limit of {most} open streams")
        self._open[agent] += 1
        try:
            yield
        finally:
            self._open[agent] -= 1


class ChangesLostError(Exception):
    """The commits after a position are no longer all kept."""


def latest_position(books: Books) -> str:
    last = books.store.redis.xrevrange(books.store.changes, count=1)
    return str(last[0][0].decode()) if last else BEGINNING


def changes_after(books: Books, viewer: Viewer, position: str) -> list[tuple[str, list[Json]]]:
    """Each later commit's position, with what the viewer may know of it, which may be nothing."""
    commits = books.store.redis.xrange(books.store.changes, position, count=_COMMITS_AT_A_TIME)
    if position != BEGINNING and (not commits or commits.pop(0)[0].decode() != position):
        raise ChangesLostError
    return [
        (at.decode(), list(_changes(books, viewer, msgspec.json.decode(fields[b"changed"]))))
        for at, fields in commits
    ]


def _changes(books: Books, viewer: Viewer, notice: Json) -> Iterator[Json]:
    for kind, change in notice.items():
        keys = [shown for key in change["keys"] if (shown := _key(books, viewer, kind, key))]
        complete = change["count"] == len(change["keys"])
        if kind == REJECTED_TOPIC and not viewer.sees_all:
            complete = False
        if keys or not complete:
            yield {"kind": kind, "keys": keys, "complete": complete}


def _key(books: Books, viewer: Viewer, kind: str, key: str) -> Json | None:
    if kind in (JOURNAL_TOPIC, REJECTED_TOPIC):
        if viewer.sees_all:
            return {"id": key}
        entry = books.entry(int(key[1:])) if kind == JOURNAL_TOPIC else None
        return {"id": key} if entry and viewer.entry(msgspec.json.decode(entry)) else None
    published = books.result(kind, key) if kind in result_kinds() else None
    result = published and viewer.result(msgspec.json.decode(published))
    return {field: result[field] for field in result_kinds()[kind].KEY} if result else None
