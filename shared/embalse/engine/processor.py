"""The one protocol that every service is written to, whichever log it runs on.

A processor consumes facts and results into tables. A trigger marks the jobs that a change made
stale. A job reads tables, calls the rules and returns its results. None of them reads a clock.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import Any, TypeVar

from embalse.engine.agenda import Agenda, Span
from embalse.engine.doubts import EXPECTED, HELD_KEYS, DoubtfulState, changed_keys
from embalse.engine.outputs import Outputs
from embalse.engine.tables import HELD, Input
from embalse.keys import Part, join, part_text, parts_of
from embalse.results.base import Result
from embalse.results.journal import Entry
from embalse.rules import Rulebook
from embalse.store.keyspace import Store

Trigger = TypeVar("Trigger", bound=Callable[..., None])
Calculate = Callable[..., Iterable[Result] | None]


@dataclass(frozen=True)
class Job:
    """`run(context, *key)` gets the parts of its key as text.

    It returns every result that it now stands for, and those that it returned last time but not
    now are voided. A job that returns None publishes through `context.out` itself.
    """

    name: str
    run: Calculate


class Context(DoubtfulState):
    """A shard's tables, rules, agenda and outputs, as its triggers and jobs see them."""

    def __init__(
        self, store: Store, shard_id: str, rules: Rulebook, agenda: Agenda, out: Outputs
    ) -> None:
        super().__init__(store, shard_id)
        self.rules = rules
        self.agenda = agenda
        self.out = out
        self.span: Span = ("", "")
        self.memo: dict[str, Any] = {}
        """For values derived from the tables. It is dropped whenever the cache is."""

    def stale(self, job: Job, *key: Part, day: date | str = "") -> None:
        """Ask for a job to run. With `day`, it learns the first and last day that it was given."""
        self.agenda.add(job.name, part_text(key[0]) if len(key) == 1 else join(*key), str(day))

    @property
    def stale_days(self) -> tuple[date, date]:
        """The first and last `day` that the running job was marked with."""
        return date.fromisoformat(self.span[0]), date.fromisoformat(self.span[1])


class Calculation:
    """The triggers and jobs of one family of rules. A processor is a list of these."""

    def __init__(self) -> None:
        self.triggers: list[tuple[Input[Any], Callable[..., None]]] = []
        self.jobs: list[Job] = []

    def on(self, *tables: Input[Any]) -> Callable[[Trigger], Trigger]:
        """Call `trigger(context, *key)` after a row changes. It should only mark jobs stale."""

        def register(trigger: Trigger) -> Trigger:
            self.triggers.extend((table, trigger) for table in tables)
            return trigger

        return register

    def job(self, run: Calculate) -> Job:
        """Stale jobs run in the order that they are declared. The function's name is stored."""
        self.jobs.append(Job(run.__name__, run))
        return self.jobs[-1]


class Processor:
    """A stream processor with one inbox. `by_plant` ones have a shard for each partition."""

    def __init__(
        self,
        name: str,
        calculations: Sequence[Calculation],
        *,
        by_plant: bool = False,
        ignores: Collection[str] = (),
    ) -> None:
        self.name = name
        self.by_plant = by_plant
        self.ignores = ignores
        """Earlier processors that send it nothing, and so may work at the same time."""
        self.jobs = {job.name: job for part in calculations for job in part.jobs}
        self.inputs: dict[str, Input[Any]] = {}
        self._triggers: dict[str, list[Callable[..., None]]] = {}
        for table, trigger in (pair for part in calculations for pair in part.triggers):
            if self.inputs.setdefault(table.name, table) is not table:
                raise TypeError(f"{name} declares two tables of {table.name}")
            self._triggers.setdefault(table.name, []).append(trigger)
        if len(self.jobs) < sum(len(part.jobs) for part in calculations):
            raise TypeError(f"{name} has two jobs of the same name")

    def absorb(self, context: Context, items: Sequence[Any]) -> None:
        """Store a batch from the inbox, and mark what it made stale.

        Each item is a kind, a key, and its value now: None when it has none, or HELD.
        """
        for kind, run in groupby(items, itemgetter(0)):
            if kind != EXPECTED.name:
                self._store(context, self.inputs[kind], run)
                continue
            for _, key, value in run:
                self._expect(context, self.inputs[key], value)

    def opened(self, context: Context) -> None:
        """Mark what has become due while the shard was closed."""

    def replayed(self, context: Context) -> None:
        """Mark what has to be sent again after a rebuild, which drops all that its jobs send."""

    def remember(self, context: Context, entry: Entry) -> None:
        """Take in an entry that the journal already has. A rebuild asks this of the ledger."""
        raise NotImplementedError

    def refresh(self, context: Context) -> None:
        """Mark everything stale, after a change of rules or of the stored format."""
        context.memo.clear()
        for kind, table in self.inputs.items():
            for group in context.groups(table):
                for row in context.row_keys(table, group):
                    self._changed(context, kind, table.key_at(group, row))
            for key in context.row_keys(HELD_KEYS, kind):
                self._changed(context, kind, key)

    def _store(self, context: Context, table: Input[Any], items: Iterable[Any]) -> None:
        matters, may_doubt = table.matters, context.may_doubt(table)
        for _, key, value in items:
            group, row = table.place(key)
            before = matters and context.get(table, group, row)
            context.put_bytes(table, group, row, value or None)
            if may_doubt := may_doubt or value == HELD:
                context.hold(table, key, value == HELD)
            if not (matters and before and value) or matters(before, table.decode(value)):
                self._changed(context, table.name, key)

    def _expect(self, context: Context, table: Input[Any], value: bytes | None) -> None:
        before = context.expected(table)
        context.expect(table, value)
        after = context.expected(table)
        for key in changed_keys(
            before, after, _days_in(context, table) if before.due != after.due else ()
        ):
            self._changed(context, table.name, key)

    def _changed(self, context: Context, kind: str, key: str) -> None:
        parts = parts_of(key)
        for trigger in self._triggers[kind]:
            trigger(context, *parts)


def _days_in(context: Context, table: Input[Any]) -> list[str]:
    """The days for which any subject has had a row."""
    if table.by == "day":
        return context.groups(table)
    rows = (row for group in context.groups(table) for row in context.row_keys(table, group))
    return sorted({parts_of(row)[-1] for row in rows})
