"""Counts the facts that name each code."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import msgspec

from embalse.engine.coverage import COVERAGE, dated_kinds
from embalse.engine.fact_store import key_at, subject_field
from embalse.engine.processor import Calculation, Context, Job
from embalse.engine.tables import Input, own_table
from embalse.facts.catalog import fact_kinds
from embalse.facts.references import SORTS, codes_in
from embalse.rules.calendar import Days, first_day


class Naming(NamedTuple):
    """How one subject's facts of one kind name a code."""

    facts: int
    first_key: str


Named = dict[str, dict[tuple[str, str], Naming]]
"""By code, then by kind and subject."""


def _is_read_whole(kind: str) -> bool:
    """Of a series, whose only code is its subject, its days say all that is needed."""
    fields = fact_kinds()[kind].model_fields.keys() & {*SORTS, "code"}
    return bool(fields - {subject_field(kind) if kind in dated_kinds() else None})


FACTS: dict[str, Input[dict[str, Any]]] = {
    kind: Input(kind, msgspec.json.decode, model.KEY, subject_field(kind))
    for kind, model in fact_kinds().items()
    if _is_read_whole(kind)
}
NAMINGS = own_table("namings", dict[str, dict[str, Naming]])
"""By kind and subject, and in each by sort and code."""

calculation = Calculation()
followers: list[Job] = []
"""Jobs keyed by a sort of code, marked when the facts that name one have changed."""


def _fact_changed(kind: str, context: Context, *key: str) -> None:
    context.stale(count_codes, kind, key[0] if subject_field(kind) else "")


for _kind, _table in FACTS.items():
    calculation.on(_table)(partial(_fact_changed, _kind))


@calculation.on(COVERAGE)
def coverage_changed(context: Context, kind: str, subject: str) -> None:
    if kind not in FACTS and subject_field(kind) in SORTS:
        _mark(context, SORTS[str(subject_field(kind))])


@calculation.job
def count_codes(context: Context, kind: str, subject: str) -> None:
    counts: Counter[tuple[str, str]] = Counter()
    firsts: dict[tuple[str, str], str] = {}
    for rest, fields in context.scan(FACTS[kind], subject):
        for named in set(codes_in(kind, fields)):
            counts[named] += 1
            firsts.setdefault(named, key_at(kind, subject, rest))
    namings: dict[str, dict[str, Naming]] = defaultdict(dict)
    for (sort, code), count in sorted(counts.items()):
        namings[sort][code] = Naming(count, firsts[sort, code])
    # With no change too: a store of format 1 may list a code whose last fact has since gone.
    own = [SORTS[field] for field in fact_kinds()[kind].KEY if field in SORTS]
    for sort in {*namings, *(context.get(NAMINGS, kind, subject) or ()), *own}:
        _mark(context, sort)
    context.put(NAMINGS, kind, subject, namings or None)


def _mark(context: Context, sort: str) -> None:
    for follower in followers:
        context.stale(follower, sort)


def named(context: Context, sort: str) -> Named:
    found: Named = defaultdict(dict)
    for code, kind, subject, naming in _namings(context, sort):
        found[code][kind, subject] = naming
    return found


def _namings(context: Context, sort: str) -> Iterator[tuple[str, str, str, Naming]]:
    for kind in context.groups(NAMINGS):
        for subject, sorts in context.rows(NAMINGS, kind).items():
            yield from ((code, kind, subject, by) for code, by in sorts.get(sort, {}).items())
    for kind in context.groups(COVERAGE):
        if kind not in FACTS and SORTS.get(str(subject_field(kind))) == sort:
            for code, days in context.rows(COVERAGE, kind).items():
                yield code, kind, code, _series_naming(kind, code, days)


@lru_cache(maxsize=4096)
def _series_naming(kind: str, code: str, days: Days) -> Naming:
    """Every series is looked at again when any one gains a day."""
    return Naming(days.bits.bit_count(), key_at(kind, code, str(first_day(days.bits))))
