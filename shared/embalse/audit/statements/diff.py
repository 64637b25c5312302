"""What moved in a month between two closes, and why."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, Field

from embalse.audit.entries import entries_until, totals
from embalse.audit.errors import checked
from embalse.audit.explain.fact_history import versions
from embalse.audit.explain.outline import fields_text, named, rank_and_source, spans
from embalse.audit.explain.tree import FactVersion
from embalse.audit.moments import moment
from embalse.audit.reports import Report
from embalse.audit.statements.changes import (
    MOVE_COLUMNS,
    Correction,
    Corrections,
    Move,
    RuleChange,
    moves,
    rule_changes,
    starts_by,
)
from embalse.audit.statements.closes import find_close
from embalse.audit.statements.digests import digests, unchanged
from embalse.audit.statements.tracing import PARAMETER, Cause, Tracer
from embalse.audit.visibility import Viewer
from embalse.days import month_end
from embalse.engine.fact_store import FactStore, key_fields
from embalse.engine.system import System
from embalse.facts.editions import Standing
from embalse.facts.fields import Month
from embalse.results.journal import Entry
from embalse.rules import Rulebook
from embalse.store.views import address_of
from embalse.tabular.xlsx_writer import Worksheet
from embalse.wording.language import translate

OTHERS_LISTED = 50


class FactChange(BaseModel):
    number: int
    kind: str
    key: dict[str, str]
    hours: list[int] = Field(description="Of an hourly fact, the hours that changed.")
    before: list[FactVersion] = Field(description="Empty when it had not arrived.")
    after: list[FactVersion]

    def cells(self) -> list[object]:
        sources = "; ".join(map(rank_and_source, self.after))
        values = self._text(self.before, self.after), self._text(self.after, self.before)
        return [self.number, named(self.kind, self.key), spans(self.hours), *values, sources]

    def _text(self, side: list[FactVersion], other: list[FactVersion]) -> str:
        """Only the hours, or else the fields, that changed."""
        same = other[0].stated or {} if other and not self.hours else {}

        def changed(version: FactVersion) -> dict[str, Any] | None:
            return version.stated and {
                name: [value[h - 1] for h in version.hours]
                if self.hours and type(value) is list
                else value
                for name, value in version.stated.items()
                if name != "hour" and (name not in same or same[name] != value)
            }

        return "; ".join(fields_text(changed(version)) for version in side) or translate("unknown")


class TracedMove(Move):
    entries: list[str]
    facts: list[int] = Field(description="The changed facts that its results rest on, by number.")
    parameters: list[str] = Field(description="The changed parameters that they rest on.")
    withheld: bool = Field(description="They also rest on changed facts of other agents.")

    def cells(self) -> list[object]:
        causes = [f"fact {spans(self.facts)}"] if self.facts else []
        causes += self.parameters + (["facts of other agents"] if self.withheld else [])
        return [*super().cells(), "; ".join(causes) or "not traced: see the other changes"]


class Diff(Report):
    month: str
    before: str
    after: str | None = Field(description="Null for the open books.")
    moves: list[TracedMove]
    facts: list[FactChange] = Field(description="The changed facts behind the moves.")
    rules: list[RuleChange]
    other_facts: list[FactChange] = Field(
        description=f"The first {OTHERS_LISTED} other changes to this month or earlier ones."
    )
    other_fact_count: int

    def sheets(self) -> list[Worksheet]:
        title = f"{self.month}, from {self.before} to {self.after or 'the open books'}"
        rows = [move.cells() for move in self.moves]
        lines = [title] if rows else [title, "Nothing moved."]
        sheets = [Worksheet("Moves", (*MOVE_COLUMNS, "caused by"), rows, lines)]
        header = "no.", "fact", "hours", "before", "after", "source"
        if self.facts:
            rows = [fact.cells() for fact in self.facts]
            sheets.append(Worksheet("Facts", header, rows, ["Changed facts behind them"]))
        if self.rules:
            sheets.append(rules_sheet(self.rules))
        if self.other_facts:
            rows = [fact.cells() for fact in self.other_facts]
            title = f"Other changes, not traced to a move: {len(rows)} of {self.other_fact_count:,}"
            sheets.append(Worksheet("Other facts", header, rows, [title]))
        return sheets


def rules_sheet(changes: Sequence[RuleChange]) -> Worksheet:
    rows = [(change.parameter, change.before, change.after) for change in changes]
    return Worksheet("Rules", ("parameter", "before", "after"), rows, ["Changed rules"])


def diff(system: System, viewer: Viewer, month: str, before: str, after: str | None = None) -> Diff:
    """`before` and `after` are versions that the month was closed as. With no `after`, now."""
    month = checked("month", Month, month)
    first = find_close(system, month, before, "before")
    closed = None if after is None else find_close(system, month, after, "after")
    second = closed or moment(system)
    low, high = sorted((first.position, second.position))
    entries = list(entries_until(system.books, high, month=month))
    moved = moves(
        totals((entry for entry in entries if entry.sequence <= first.position), viewer),
        totals((entry for entry in entries if entry.sequence <= second.position), viewer),
    )
    rulebooks = Rulebook(first.overrides), Rulebook(second.overrides)
    corrections = Corrections(FactStore(system.store), first.arrivals, second.arrivals)
    same = unchanged(first.digests, closed.digests if closed else digests(system.books, month))
    traces = _traces(Tracer(system, corrections, rulebooks, same), moved, entries, low)

    traced = set[Cause]().union(*(causes for _, causes in traces))
    facts: dict[Cause, FactChange] = {}
    others: list[FactChange] = []
    every = [c for changed in corrections.found.values() for c in changed.values()]
    for correction in sorted(every, key=lambda c: (c.kind, c.key) not in traced):
        cause = correction.kind, correction.key
        relevant = cause in traced or starts_by(key_fields(*cause), month_end(month))
        if relevant and (change := _change(viewer, correction, len(facts) + len(others) + 1)):
            if cause in traced:
                facts[cause] = change
            else:
                others.append(change)
    return Diff(
        month=month,
        before=first.settlement,
        after=closed.settlement if closed else None,
        moves=[
            TracedMove(
                **dict(move),
                entries=ids,
                facts=sorted(facts[cause].number for cause in causes if cause in facts),
                parameters=sorted(name for kind, name in causes if kind == PARAMETER),
                withheld=any(cause[0] != PARAMETER and cause not in facts for cause in causes),
            )
            for move, (ids, causes) in zip(moved, traces, strict=True)
        ],
        facts=list(facts.values()),
        rules=rule_changes(*rulebooks),
        other_facts=others[:OTHERS_LISTED],
        other_fact_count=len(others),
    )


def _traces(
    tracer: Tracer, moved: Sequence[Move], entries: Sequence[Entry], since: int
) -> list[tuple[list[str], set[Cause]]]:
    """For each move, its entries, and the causes behind their results as they were and are."""
    earlier = {address_of(e.result): e.result for e in entries if e.sequence <= since}
    by_line = defaultdict(list)
    for entry in (entry for entry in entries if entry.sequence > since):
        for leg in entry.legs:
            by_line[leg.account, entry.concept, entry.currency].append(entry)
    known: dict[tuple[str, ...], set[Cause]] = {}
    traces = []
    for move in moved:
        own = by_line[move.account, move.concept, move.currency]
        ids = tuple(entry.id for entry in own)
        if ids not in known:
            old = filter(None, (earlier.get(address_of(entry.result)) for entry in own))
            known[ids] = tracer.causes([*old, *(entry.result for entry in own)])
        traces.append((list(ids), known[ids]))
    return traces


def _change(viewer: Viewer, correction: Correction, number: int) -> FactChange | None:
    """None when it is another agent's."""
    kind, key = correction.kind, correction.key

    def holding(standing: Standing) -> list[FactVersion]:
        slots = [slot for slot in correction.slots if slot in standing.winners]
        return [
            version for version in versions(viewer, kind, key, standing, slots) if version.holds
        ]

    before, after = holding(correction.before), holding(correction.after)
    if not before and not after:
        return None
    hours = sorted(slot for slot in correction.slots if isinstance(slot, int))
    return FactChange(
        number=number, kind=kind, key=key_fields(kind, key), hours=hours, before=before, after=after
    )
