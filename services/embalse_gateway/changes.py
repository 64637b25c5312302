"""Reads what each commit published, as one viewer may see it."""

from collections.abc import Iterator

import msgspec

from embalse.audit.visibility import Json, Viewer
from embalse.engine.routes import JOURNAL_TOPIC, REJECTED_TOPIC
from embalse.results.catalog import result_kinds
from embalse.store.queries import Books

BEGINNING = "0-0"
_COMMITS_AT_A_TIME = 200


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
