"""Which days each series has, and which of its subjects are absent, as one viewer sees it.

A subject's days are one number, so the work does not grow with the facts that are held.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property, reduce
from operator import or_

from pydantic import BaseModel, Field

from embalse.audit.current_facts import current_facts
from embalse.audit.visibility import Viewer
from embalse.days import FIRST_DAY, LAST_DAY, ONE_DAY, days_between
from embalse.engine.coverage import dated_kinds, stored_days
from embalse.engine.fact_store import subject_field
from embalse.facts.registry import REGISTRIES
from embalse.facts.review import ROLES
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.rules.calendar import (
    Event,
    Runs,
    Stretch,
    bits_between,
    due_days,
    first_day,
    last_day,
    stretches,
)
from embalse.store.queries import Books

_ROLE_OF = {kind: role for role, kinds in ROLES.items() for kind in kinds}
_ROLE_OF |= {"metering": "plant", "availability": "plant"}


class SeriesDays(BaseModel):
    kind: str
    subject_field: str | None = Field(description="Null for a market-wide series.")
    role: str | None = Field(description="For a `participation` fact about one of its subjects.")
    subjects: int
    first_day: date
    last_day: date
    sent: list[int] = Field(description="For each day, the subjects that have some value.")
    absent: list[int] = Field(description="For each day, those that owe one and have none.")


class SubjectDays(BaseModel):
    subject: str
    first_day: date
    last_day: date
    sent: list[Stretch] = Field(description="The first and last day of each stretch with values.")
    absent: list[Stretch]


@dataclass
class Coverage:
    books: Books
    viewer: Viewer

    def days(self, *kinds: str) -> dict[str, dict[str, int]]:
        """Of some kinds or all, those that have any day, by subject."""
        stored = stored_days(self.books.store, kinds or list(dated_kinds()))
        for registry in () if self.viewer.sees_all else REGISTRIES:
            self.viewer.owners.histories(registry)  # One read, and not one for each subject.
        seen = {
            kind: {s: own for s, bits in days.items() if (own := bits & self._visible(kind, s))}
            for kind, days in stored.items()
        }
        return {kind: days for kind, days in seen.items() if days}

    def series(self, kind: str, days: dict[str, int], first: date, last: date) -> SeriesDays:
        every = _union(days)
        return SeriesDays(
            kind=kind,
            subject_field=subject_field(kind),
            role=_ROLE_OF.get(kind),
            subjects=len(days),
            first_day=first_day(every),
            last_day=last_day(every),
            sent=_counts(days, first, last),
            absent=_counts(self.absent(kind, days), first, last),
        )

    def subjects(self, kind: str, first: date, last: date) -> list[SubjectDays]:
        days, period = self.days(kind).get(kind, {}), bits_between(first, last)
        absent = self.absent(kind, days)
        return [
            SubjectDays(
                subject=subject,
                first_day=first_day(bits),
                last_day=last_day(bits),
                sent=list(stretches(bits & period)),
                absent=list(stretches(absent.get(subject, 0) & period)),
            )
            for subject, bits in sorted(days.items())
        ]

    def absent(self, kind: str, days: dict[str, int]) -> dict[str, int]:
        """The days on which another subject has a value, and this one is expected and has none."""
        role = _ROLE_OF.get(kind)
        if role is None:
            return {}
        parts = {subject: bits for subject, bits in days.items() if subject != WHOLE_SYSTEM}
        pause = "absence_plant_days" if role == "plant" else "gap_days"
        every = _union(parts)
        runs = Runs.of(every, self.books.store.rulebook().on(LAST_DAY).whole(pause))
        absent = {}
        for subject, bits in parts.items():
            if lacking := every & ~bits & self._visible(kind, subject):
                due = due_days(bits, self._events[role, subject], runs)
                absent[subject] = lacking & sum(bits_between(*stretch) for stretch in due)
        return absent

    @cached_property
    def _events(self) -> dict[tuple[str, str], list[Event]]:
        """They are applied only to subjects that the viewer may see."""
        events: dict[tuple[str, str], list[Event]] = defaultdict(list)
        for _, fact in current_facts(self.books, Viewer(self.books.store), "participation"):
            events[fact["role"], fact["code"]].append(
                (date.fromisoformat(fact["from"]), fact["state"])
            )
        return events

    def _visible(self, kind: str, subject: str) -> int:
        """Who may see a subject changes only on the day of a registration."""
        viewer, field = self.viewer, subject_field(kind)
        if viewer.sees_all:
            return -1
        history = viewer.owners.history
        facts = history(field, subject) if field in REGISTRIES else []
        if field == "reservoir":
            facts = [*facts, *(one for fact in facts for one in history("plant", fact["plant"]))]
        changes = (max(date.fromisoformat(fact["from"]), FIRST_DAY) for fact in facts)
        starts = sorted({FIRST_DAY, *changes})
        key = {field: subject} if field else {}
        return sum(
            bits_between(start, following - ONE_DAY)
            for start, following in zip(starts, [*starts[1:], LAST_DAY + ONE_DAY], strict=True)
            if viewer.fact(kind, key | {"day": start})
        )


def _union(days: dict[str, int]) -> int:
    return reduce(or_, days.values(), 0)


def _counts(days: dict[str, int], first: date, last: date) -> list[int]:
    counts = dict.fromkeys(days_between(first, last), 0)
    period = bits_between(first, last)
    for bits in days.values():
        for stretch in stretches(bits & period):
            for day in days_between(*stretch):
                counts[day] += 1
    return list(counts.values())
