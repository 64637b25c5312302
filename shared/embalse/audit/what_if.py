"""Tries other facts or rules on a copy. The real books are only read."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import msgspec
from pydantic import Field

from embalse.audit.entries import entries_until, totals
from embalse.audit.errors import FieldError, RejectedError
from embalse.audit.recomputation import current_facts
from embalse.audit.reports import Report
from embalse.audit.statements.changes import MOVE_COLUMNS, Move, RuleChange, moves, rule_changes
from embalse.audit.statements.diff import rules_sheet
from embalse.audit.visibility import Viewer
from embalse.engine.fact_store import FactStore
from embalse.engine.system import ShardStatus, System
from embalse.facts.parse import BadFactError, check_fact, decode_json
from embalse.facts.record import Record
from embalse.results.catalog import result_kinds
from embalse.rules import Rulebook
from embalse.store.findings import Alike, findings
from embalse.store.queries import Books
from embalse.tabular.xlsx_writer import Worksheet
from embalse.transport.embedded.folder import throwaway
from embalse.transport.embedded.pipeline import InlineSystem

_encode = msgspec.json.Encoder(decimal_format="number").encode


class WhatIf(Report):
    moves: list[Move] = Field(description="Over all months.")
    rules: list[RuleChange]
    results: dict[str, int] = Field(description="How many of each kind would change.")

    def sheets(self) -> list[Worksheet]:
        rows = [move.cells() for move in self.moves]
        title = ["What if: the change by account" if rows else "What if: no money would move"]
        sheets = [Worksheet("Moves", MOVE_COLUMNS, rows, title)]
        if self.rules:
            sheets.append(rules_sheet(self.rules))
        title = ["Results that would change" if self.results else "No result would change"]
        return [*sheets, Worksheet("Results", ("kind", "count"), list(self.results.items()), title)]


def what_if(
    system: System,
    extra: Iterable[Record] = (),
    rulebook: Rulebook | None = None,
    report: Callable[[Sequence[ShardStatus]], None] = lambda shards: None,
) -> WhatIf:
    """The copy is settled before and after, so facts that arrive meanwhile are no difference."""
    in_force = system.store.rulebook()
    rulebook = rulebook or in_force
    records = list(map(_outranking, extra))
    if not records and rulebook.id == in_force.id:
        raise FieldError("facts", "there is nothing to try: give extra facts, or other rules")
    with throwaway(system.topology, in_force) as copy:
        copy.send(current_facts(FactStore(system.store)))
        copy.wait(report)
        books, viewer = copy.books, Viewer(copy.store)
        before = totals(entries_until(books, books.journal_length()), viewer)
        fingerprints = set(_fingerprints(books))

        changed = InlineSystem(copy.store, system.topology, rulebook)
        changed.send(records)
        for rejection in map(msgspec.json.decode, books.rejections()):
            place = ":".join(map(str, rejection["source"].values()))
            raise RejectedError(f"{place}: {rejection['reason']}")
        changed.wait(report)
        for finding in findings(books, severity="held"):
            if finding.source in [record.source.as_dict() for record in records]:
                raise RejectedError(f"{Alike(1, finding)} To try it, set `checks_hold = false`.")
        revised = Counter(kind for kind, _ in set(_fingerprints(books)) - fingerprints)
        return WhatIf(
            moves=moves(before, totals(entries_until(books, books.journal_length()), viewer)),
            rules=rule_changes(in_force, rulebook),
            results=dict(sorted(revised.items())),
        )


def _outranking(record: Record) -> Record:
    """One revision up: above every copied fact, and in the same order among the extra ones."""
    try:
        if record.refusal is not None:
            raise BadFactError(record.refusal)
        data: Any = decode_json(record.value)
        # A withdrawal with no rank is only valid once it has been raised.
        revision = check_fact({"revision": 1} | data if isinstance(data, dict) else data).revision
    except BadFactError as error:
        raise RejectedError(f"{record.source}: {error}") from None
    raised = data | {"revision": revision + 1 if "revision" in data else 1}
    return Record(_encode(raised), record.source)


def _fingerprints(books: Books) -> Iterator[tuple[str, int]]:
    """Void results too. An unchanged result is not published again, so its bytes are the same."""
    for kind in result_kinds():
        stored = books.store.redis.hscan_iter(books.store.results(kind), count=1000)
        yield from ((kind, hash(published)) for _, published in stored)
