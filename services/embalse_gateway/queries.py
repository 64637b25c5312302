"""Results and entries as one viewer sees them, for the API and the dashboard alike."""

from collections.abc import Iterator, Mapping
from heapq import merge
from typing import Any

from embalse.audit.visibility import Json, Viewer
from embalse.keys import Part, part_text, parts_of, time_field
from embalse.results.catalog import result_model
from embalse.rules.journal import agent_account
from embalse.store.queries import PAGE, Books
from embalse.store.views import index_orders, reordered
from embalse_gateway.pages import visible


def results(
    books: Books,
    viewer: Viewer,
    kind: str,
    where: Mapping[str, Part] | None = None,
    *,
    first: Part | None = None,
    last: Part | None = None,
    after: str | None = None,
    reverse: bool = False,
    batch: int = PAGE,
) -> Iterator[tuple[str, Json]]:
    """Current results in order of time, then of key, each with a cursor to resume after it."""
    fields = result_model(kind).KEY
    by_time = index_orders(kind)[time_field(fields) or fields[0]]

    def scan(narrowed: Mapping[str, Part]) -> Iterator[tuple[str, bytes]]:
        order = fields if fields[0] in narrowed else by_time
        # One subject's index is entered at the cursor's time, whichever subject that was of.
        resumed = parts_of(after)[0] if after is not None and order != by_time else None
        bounds = [t for t in (resumed, last if reverse else first) if t is not None]
        start = (min if reverse else max)(map(part_text, bounds), default=None)
        rows = books.scan(
            kind,
            narrowed,
            first=first if reverse else start,
            last=start if reverse else last,
            after=after if order == by_time else None,
            reverse=reverse,
            by_time=True,
            page=batch,
        )
        for member, published in rows:
            cursor = reordered(member, order, by_time)
            if after is None or (cursor < after if reverse else cursor > after):
                yield cursor, published

    scans = map(scan, _narrowings(viewer, kind, where or {}))
    # A result may be voided between reading the index and reading its value.
    rows = visible(merge(*scans, reverse=reverse), viewer.result)
    return ((cursor, result) for cursor, result in rows if result["status"] != "void")


def _narrowings(viewer: Viewer, kind: str, where: Mapping[str, Part]) -> list[Mapping[str, Part]]:
    """An agent's query walks the indexes of its own subjects, and not everyone's rows."""
    subject, *others = result_model(kind).KEY
    # With `agent` further on in the key, it may have a position in a plant that is not its own.
    if viewer.agent is None or subject in where or "agent" in others:
        return [where]
    if subject == "plant":
        return [{**where, subject: plant} for plant in viewer.plants()]
    own = {"agent": viewer.agent, "account": agent_account(viewer.agent)}
    return [{**where, subject: own[subject]} if subject in own else where]


def entries(
    books: Books, viewer: Viewer, account: str | None = None, **query: Any
) -> Iterator[tuple[int, Json]]:
    """`query` is that of `Books.entries`."""
    if account is not None and not viewer.sees_account(account):
        return iter(())
    if viewer.agent is not None:
        account = agent_account(viewer.agent)
    return visible(books.entries(account=account, **query), viewer.entry)
