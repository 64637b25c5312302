"""Tells the services what to expect: where the runs are, who owes facts, and what may be misfiled.

Each is sent whole, and seldom changes, so a service knows of an absence before any check has run
on the day in question.
"""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from functools import reduce
from operator import or_

import msgspec

from embalse.days import LAST_DAY
from embalse.engine.coverage import COVERAGE, dated_kinds
from embalse.engine.doubts import EXPECTED, Expected
from embalse.engine.processor import Calculation, Context
from embalse.engine.runs import RUNS
from embalse.engine.tables import own_table
from embalse.facts.review import ROLES
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.keys import join
from embalse.rules.calendar import Days, Event, Runs, Stretch, due_days
from embalse_intake.checks import codes

KNOWN_RUNS = own_table("known_runs", Runs)
MISFILED = own_table("misfiled", dict[str, str])
"""By kind, and by the sort of code that is at fault."""
PARTIAL = own_table("partial", list[str])
"""By kind and day: the subjects that have a fact on a day that looks incomplete."""
SENT = own_table("sent_expected", Expected)

_PARTICIPATION = codes.FACTS["participation"]
_ROLE_OF = {kind: role for role, kinds in ROLES.items() for kind in kinds if kind in dated_kinds()}

calculation = Calculation()


@calculation.on(COVERAGE)
def coverage_changed(context: Context, kind: str, subject: str) -> None:
    if kind in _ROLE_OF:
        context.stale(send_expected, kind)


@calculation.on(_PARTICIPATION)
def participation_changed(context: Context, *key: str) -> None:
    for kind in _ROLE_OF:
        context.stale(send_expected, kind)


def note_runs(context: Context, runs: Runs) -> None:
    before = context.get(KNOWN_RUNS, "")
    if runs != before:
        context.put(KNOWN_RUNS, "", "", runs)
        context.out.tell(RUNS.name, "", msgspec.json.encode(runs))
        if not (before and runs.only_extends(before)):
            participation_changed(context)


def note_misfiled(context: Context, sort: str, by_kind: Mapping[str, dict[str, str]]) -> None:
    for kind in {*by_kind, *context.groups(MISFILED)}:
        if (keys := by_kind.get(kind) or None) != context.get(MISFILED, kind, sort):
            context.put(MISFILED, kind, sort, keys)
            context.stale(send_expected, kind)


def note_partial(context: Context, day: str, agents: list[str] | None) -> None:
    if agents != context.get(PARTIAL, "demand", day):
        context.put(PARTIAL, "demand", day, agents)
        context.stale(send_expected, "demand")


@calculation.job
def send_expected(context: Context, kind: str) -> None:
    misfiled = {
        key: code for by in context.rows(MISFILED, kind).values() for key, code in by.items()
    }
    partial = [join(one, day) for day, ones in context.rows(PARTIAL, kind).items() for one in ones]
    expected = Expected(_due(context, kind) if kind in _ROLE_OF else {}, misfiled, partial)
    if expected != (context.get(SENT, "", kind) or Expected()):
        context.put(SENT, "", kind, expected)
        _send(context, kind)


@calculation.job
def send_again(context: Context) -> None:
    if runs := context.get(KNOWN_RUNS, ""):
        context.out.tell(RUNS.name, "", msgspec.json.encode(runs))
    for kind in {*_ROLE_OF, *codes.FACTS}:
        _send(context, kind)


def _send(context: Context, kind: str) -> None:
    value = msgspec.json.encode(context.get(SENT, "", kind) or Expected())
    for route in context.out.routes.get(kind, ()):
        # A gate keeps most subjects from a service, which would take them all for absent.
        if route.table.gate is None and route.processor != context.shard_id.partition(".")[0]:
            for partition in range(context.out.partitions if route.by_plant else 1):
                context.out.send(route.processor, partition, (EXPECTED.name, kind, value))


def _due(context: Context, kind: str) -> dict[str, list[Stretch]]:
    events: dict[str, list[Event]] = defaultdict(list)
    for _, fact in context.scan(_PARTICIPATION, _ROLE_OF[kind]):
        events[fact["code"]].append((date.fromisoformat(fact["from"]), fact["state"]))
    sent, runs = context.rows(COVERAGE, kind), context.get(KNOWN_RUNS, "") or Runs(0)
    subjects = {*sent, *events} - {WHOLE_SYSTEM}
    if _ROLE_OF[kind] == "plant":
        # One that enters has not thereby said that it offers, or commits to the link.
        subjects = {*sent}
        pause_days = context.rules.on(LAST_DAY).whole("absence_plant_days")
        runs = Runs.of(reduce(or_, (days.bits for days in sent.values()), 0), pause_days)
    return {s: due_days(sent.get(s, Days()).bits, events[s], runs) for s in sorted(subjects)}
