"""The inputs that a job would have read, had they not been held or filed under a wrong code.

Such a row is absent from its table, so the rules give the figures of a market without it. Each
read that passes over one is noted, and makes the job's results provisional.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any, TypeVar

from msgspec import Struct

from embalse.engine.state import State
from embalse.engine.tables import Input, Table, own_table
from embalse.keys import SEPARATOR, Part, join, part_text, parts_of
from embalse.results.base import Result
from embalse.results.finding import Finding
from embalse.rules.calendar import Stretch
from embalse.store.keyspace import Store

V = TypeVar("V")
R = TypeVar("R", bound=Result)

MOST_DOUBTS = 4
_IS_HELD = ", which is held"
_PAST_ALL = "\U0010ffff"


class Expected(Struct, frozen=True, omit_defaults=True):
    """What the checks expect of one kind of fact, from their view of the whole market."""

    due: dict[str, list[Stretch]] = {}
    """The days on which each subject owes one."""
    misfiled: dict[str, str] = {}
    """Keys that a waiting fact may have been meant for, each with the code that it has."""
    partial: list[str] = []
    """The keys of days that look incomplete. Their values are used."""


EXPECTED = own_table("expected", Expected)
"""By kind. It is sent to whoever consumes that kind."""
HELD_KEYS = own_table("held_keys", bool)
"""By kind and key."""


def is_about_a_hold(lack: str) -> bool:
    return lack.endswith(_IS_HELD)


class DoubtfulState(State):
    """`get`, `rows`, `latest` and `in_force` note doubts. The other reads do not."""

    def __init__(self, store: Store, shard_id: str) -> None:
        super().__init__(store, shard_id)
        self._doubts: dict[str, dict[str, dict[str, str]]] = {}
        self._met: set[str] = set()

    @contextmanager
    def noting(self) -> Iterator[list[str]]:
        """The list gets the doubts met inside, once it is left. They count for nothing outside."""
        outer, self._met, met = self._met, set(), list[str]()
        try:
            yield met
        finally:
            met += self.doubts_met()
            self._met = outer

    def forget_doubts(self) -> None:
        """Before each job."""
        self._met.clear()

    def doubts_met(self) -> list[str]:
        return sorted(self._met)[:MOST_DOUBTS]

    def doubted(self, result: R) -> R:
        """With the doubts met so far. A job needs this only for a result that it hands on."""
        if not self._met or isinstance(result, Finding):
            return result
        missing = tuple(dict.fromkeys([*result.missing, *self.doubts_met()]))
        return result.model_copy(update={"missing": missing})

    def doubts_in(self, table: Input[Any]) -> list[str]:
        """About any row of a table."""
        if not (groups := self._doubts_in(table).values()):
            return []
        return sorted(doubt for rows in groups for doubt in rows.values())[:MOST_DOUBTS]

    def held_after(self, table: Input[Any], day: str) -> str | None:
        """The doubt about one held row whose key ends in a later day."""
        keys = (key for key in self.row_keys(HELD_KEYS, table.name) if parts_of(key)[-1] > day)
        return next((_doubt(table, key, True, Expected()) for key in keys), None)

    def is_due(self, table: Input[Any], subject: str, day: date) -> bool:
        stretches = self.expected(table).due.get(subject, ())
        return any(first <= day <= last for first, last in stretches)

    def due(self, table: Input[Any], day: date) -> set[str]:
        """The subjects that owe a fact of a table's kind for a day."""
        due = self.expected(table).due.items()
        return {subject for subject, days in due for first, last in days if first <= day <= last}

    def expected(self, table: Input[Any]) -> Expected:
        return super().get(EXPECTED, "", table.name) or Expected()

    def expect(self, table: Input[Any], value: bytes | None) -> None:
        self.put_bytes(EXPECTED, "", table.name, value)
        self._doubts.pop(table.name, None)

    def may_doubt(self, table: Input[Any]) -> bool:
        """False only while no row of a table is in doubt."""
        return bool(self._doubts_in(table))

    def hold(self, table: Input[Any], key: str, is_held: bool) -> None:
        doubts = self._doubts_in(table)
        group, row = table.place(key)
        if is_held or (group in doubts and is_about_a_hold(doubts[group].get(row, ""))):
            self.put(HELD_KEYS, table.name, key, is_held or None)
            doubts[group].pop(row, None)
            if doubt := _doubt(table, key, is_held, self.expected(table)):
                doubts[group][row] = doubt

    def get(self, table: Table[V], group: Part, row: Part = "") -> V | None:
        if (doubts := self._doubts_at(table, group)) and (doubt := doubts.get(part_text(row))):
            self._met.add(doubt)
        return super().get(table, group, row)

    def rows(self, table: Table[V], group: Part = "") -> dict[str, V]:
        if doubts := self._doubts_at(table, group):
            self._met.update(doubts.values())
        return super().rows(table, group)

    def latest(self, table: Table[V], group: Part, until: Part) -> tuple[str, V] | None:
        found = super().latest(table, group, until)
        if doubts := self._doubts_at(table, group):
            last = part_text(until)
            # A group may hold several subjects, and only this one's rows would have been used.
            subject = "".join(last.rpartition(SEPARATOR)[:2])
            self._meet(doubts, max(found[0] if found else "", subject), last)
        return found

    def in_force(self, table: Table[V], group: Part, day: Part) -> V | None:
        self.rely_on(table, group, day, day)
        return super().in_force(table, group, day)

    def rely_on(self, table: Table[Any], group: Part, first: Part, last: Part) -> None:
        """Note the doubts about whichever facts with `from` hold between two days."""
        if doubts := self._doubts_at(table, group):
            rows: Sequence[str] = self.row_keys(table, group)
            begun = [row for row in rows if row <= part_text(first)]
            until = max(part_text(last), rows[0] if rows else _PAST_ALL)
            self._meet(doubts, max(begun, default=""), until)

    def _meet(self, doubts: dict[str, str], first: str, last: str) -> None:
        self._met.update(doubt for row, doubt in doubts.items() if first <= row <= last)

    def _doubts_at(self, table: Table[Any], group: Part) -> dict[str, str] | None:
        if type(table) is Input and (doubts := self._doubts_in(table)):
            return doubts.get(part_text(group))
        return None

    def _doubts_in(self, table: Input[Any]) -> dict[str, dict[str, str]]:
        if table.name not in self._doubts:
            held, expected = (
                {key for key, _ in self.scan(HELD_KEYS, table.name)},
                self.expected(table),
            )
            doubts = self._doubts[table.name] = defaultdict(dict)
            for key in {*held, *expected.misfiled, *expected.partial}:
                group, row = table.place(key)
                doubts[group][row] = _doubt(table, key, key in held, expected)
        return self._doubts[table.name]


def _doubt(table: Input[Any], key: str, is_held: bool, expected: Expected) -> str:
    named = f"{table.name} {' '.join(parts_of(key))}"
    if is_held:
        return named + _IS_HELD
    if key in expected.partial:
        return f"{named}, which is of a day that looks incomplete"
    code = expected.misfiled.get(key)
    return f"{named}, which may be the one that waits under {code}" if code else ""


def changed_keys(before: Expected, after: Expected, days: Sequence[str]) -> Iterator[str]:
    """The keys of which something else is expected now. Of those that are due, only on `days`."""
    yield from sorted({key for key, _ in before.misfiled.items() ^ after.misfiled.items()})
    yield from sorted({*before.partial} ^ {*after.partial})
    subjects = before.due.keys() | after.due.keys()
    for subject in sorted(s for s in subjects if before.due.get(s) != after.due.get(s)):
        was, now = (_within(days, side.due.get(subject, ())) for side in (before, after))
        yield from (join(subject, day) for day in sorted(was ^ now))


def _within(days: Sequence[str], stretches: Sequence[Stretch]) -> set[str]:
    ends = ((bisect_left(days, str(a)), bisect_right(days, str(b))) for a, b in stretches)
    return {day for first, last in ends for day in days[first:last]}
