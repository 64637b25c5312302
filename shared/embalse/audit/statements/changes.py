"""What differs between two moments: amounts, facts and parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec
from pydantic import BaseModel, Field

from embalse.audit.explain.outline import value_text
from embalse.engine.fact_store import FactStore, is_hourly, subject_field
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import Edition, Slot, Standing
from embalse.quantities import exact, money
from embalse.rules import Rulebook
from embalse.rules.parameter import Parameter

Totals = Mapping[tuple[str, str, str], Decimal]

MOVE_COLUMNS = ("account", "concept", "currency", "before", "after", "change")


class Move(BaseModel):
    account: str
    concept: str
    currency: str
    before: Decimal
    after: Decimal
    change: Decimal = Field(description="Positive when more is owed to the account.")

    def cells(self) -> list[object]:
        return [getattr(self, column) for column in MOVE_COLUMNS]


@exact
def moves(before: Totals, after: Totals) -> list[Move]:
    found = []
    for line in sorted({*before, *after}):
        old, new = before.get(line, money(0)), after.get(line, money(0))
        if old != new:
            cells = zip(MOVE_COLUMNS, (*line, old, new, new - old), strict=True)
            found.append(Move.model_validate(dict(cells)))
    return found


class RuleChange(BaseModel):
    parameter: str
    before: str
    after: str


def rule_changes(before: Rulebook, after: Rulebook) -> list[RuleChange]:
    return [
        RuleChange(parameter=name, before=_dated(old), after=_dated(new))
        for name, old in sorted(before.parameters.items())
        if old.values != (new := after.parameters[name]).values
    ]


def _dated(parameter: Parameter) -> str:
    def text(value: Any) -> str:
        return value_text(msgspec.to_builtins(value))

    (_, first), *later = parameter.values
    return "; ".join([text(first), *(f"{text(value)} from {day}" for day, value in later)])


@dataclass(frozen=True)
class Correction:
    """One key of a fact whose value is not the same at two moments."""

    kind: str
    key: str
    before: Standing
    after: Standing
    slots: list[Slot]


class Corrections:
    """Every fact that changed between two counts of arrivals, by kind and key."""

    def __init__(self, facts: FactStore, before: Sequence[int], after: Sequence[int]) -> None:
        self._facts = facts
        self._counts = before, after
        self.found = {
            kind: changed
            for kind in fact_kinds()
            if kind != "close" and (changed := {c.key: c for c in self._of(kind)})
        }

    def standings(self, kind: str, subject: str, editions: list[Edition]) -> list[Standing]:
        """A key at each of the two moments."""
        shard = self._facts.partition(subject)
        return [
            Standing(
                [edition for edition in editions if edition.arrival <= counts[shard]],
                is_hourly(kind),
            )
            for counts in self._counts
        ]

    def _of(self, kind: str) -> Iterator[Correction]:
        for subject in self._facts.subjects(kind) if subject_field(kind) else [""]:
            low, high = sorted(counts[self._facts.partition(subject)] for counts in self._counts)
            for key, editions in self._facts.editions(kind, subject) if low < high else ():
                if any(low < edition.arrival <= high for edition in editions):
                    before, after = self.standings(kind, subject, editions)
                    every = before.winners | after.winners
                    if slots := [s for s in every if _word(before, s) != _word(after, s)]:
                        yield Correction(kind, key, before, after, slots)


def _word(standing: Standing, slot: Slot) -> Any:
    return standing.winners[slot][1] if slot in standing.winners else None


def starts_by(fields: Mapping[str, str], day: date) -> bool:
    """Whether a fact's key is about that day or an earlier one."""
    times = (fields[name] for name in ("day", "from", "month", "year") if name in fields)
    return next(times, "") <= day.isoformat()
