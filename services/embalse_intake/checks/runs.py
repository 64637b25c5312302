"""Finds the gaps in the market's readings, the strays beyond them, and each kind's latest day."""

from collections.abc import Iterator
from datetime import date
from functools import reduce
from operator import or_

from embalse.days import LAST_DAY, days_between
from embalse.engine.coverage import COVERAGE
from embalse.engine.fact_store import FactStore, key_at, key_fields
from embalse.engine.findings import finding_on
from embalse.engine.processor import Calculation, Context
from embalse.facts.catalog import fact_kinds
from embalse.results.finding import Finding
from embalse.rules.calendar import Runs, Stretch, bits_between, is_stray, last_day, stretches
from embalse_intake.checks import expecting

Readings = dict[tuple[str, str], int]
"""The days of each kind and subject."""

calculation = Calculation()


@calculation.on(COVERAGE)
def coverage_changed(context: Context, kind: str, subject: str) -> None:
    context.stale(find_runs)


@calculation.job
def find_runs(context: Context) -> Iterator[Finding]:
    every = {
        (kind, subject): days.bits
        for kind in context.groups(COVERAGE)
        for subject, days in context.rows(COVERAGE, kind).items()
    }
    readings = {at: bits for at, bits in every.items() if fact_kinds()[at[0]].IS_READING}
    gap_days = context.rules.on(LAST_DAY).whole("gap_days")
    runs = Runs.of(reduce(or_, readings.values(), 0), gap_days)
    expecting.note_runs(context, runs)
    strays = _strays(context, readings, runs)
    _note_latest_days(context, every, sum(bits_between(*run) for run in strays))
    others = [day for run in runs.runs if run not in strays for day in run]
    for run in strays:
        for (kind, subject), bits in readings.items():
            for stretch in stretches(bits & bits_between(*run)):
                for day in days_between(*stretch):
                    yield from _findings(context, kind, subject, day, others, gap_days)


def _strays(context: Context, readings: Readings, runs: Runs) -> list[Stretch]:
    if len(runs.runs) < 2:
        return []
    sizes = {}
    for run in runs.runs:
        days = bits_between(*run)
        within = {at: bits & days for at, bits in readings.items() if bits & days}
        sizes[run] = (
            sum(bits.bit_count() for bits in within.values()),
            len({kind for kind, _ in within}),
            reduce(or_, within.values()).bit_count(),
        )
    main, parameters = max(sizes, key=lambda run: sizes[run][0]), context.rules.on(LAST_DAY)
    return [r for r in sizes if r != main and is_stray(*sizes[r], sizes[main][0], parameters)]


def _note_latest_days(context: Context, every: Readings, strays: int) -> None:
    by_kind: dict[str, int] = {}
    for (kind, _), bits in every.items():
        by_kind[kind] = by_kind.get(kind, 0) | bits & ~strays
    view = context.out.store.freshness
    context.out.write(("DEL", view))
    for kind, bits in by_kind.items():
        if bits:
            context.out.write(("ZADD", view, last_day(bits).toordinal(), kind))


def _findings(
    context: Context, kind: str, subject: str, day: date, others: list[date], gap_days: int
) -> Iterator[Finding]:
    keys = [key_at(kind, subject, str(day))]
    if len(fact_kinds()[kind].KEY) > 1 + bool(subject):
        held = FactStore(context.out.store).keys(kind, subject)
        keys = [key for key in held if key_fields(kind, key)["day"] == str(day)]
    nearest = min(others, key=lambda other: abs(other - day))
    days = abs(nearest - day).days
    for key in keys:
        finding = finding_on(
            context,
            kind,
            key,
            check="stray_day",
            field="day",
            value=days,
            limit=gap_days,
            parameter="gap_days",
            problem=f"it is {days:,} days from the market's nearest reading, of {nearest}, so "
            "nothing is carried to it or from it",
            advice="If its date is a slip, withdraw it and send it with the right one",
        )
        if finding.source:
            yield finding
