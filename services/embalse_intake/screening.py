"""Sets each current value against its limits, and holds the impossible before a service sees it.

A plant's or reservoir's registration, its readings and their acceptances all live on one shard,
so no service is sent a value or a capacity without the holds that follow from it.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cache

import msgspec
from msgspec import Struct

from embalse.engine.fact_store import editions_table, is_hourly, subject_field
from embalse.engine.processor import Context
from embalse.engine.tables import HELD, own_table
from embalse.facts.editions import current_value
from embalse.keys import join
from embalse.quantities import ZERO
from embalse.results.finding import Finding
from embalse.rules.limits import LIMITS, STEADY, bounds, breaches, plainly_within
from embalse_intake.scale import note_size
from embalse_intake.size_findings import day_of, reader, size_finding

Values = dict[str, bytes | None]
"""Some rows of one kind and subject. None is a withdrawal, and HELD a hold."""


class Flag(Struct, frozen=True):
    is_held: bool
    finding: str


FLAGS = own_table("flags", Flag)
"""By kind and subject: the rows that have a finding."""

CAPACITIES = {"plant": "capacity_mw", "reservoir": "capacity_kwh"}

_decode = msgspec.json.Decoder().decode


@cache
def sized_by(registry: str) -> list[str]:
    """The kinds whose limits follow from a registration of this kind."""
    sized = (kind for kind, limits in LIMITS.items() if any(one.of for one in limits.values()))
    return [kind for kind in sized if kind != registry == subject_field(kind)]


def held_rows(context: Context, kind: str, subject: str) -> set[str]:
    return {rest for rest, flag in context.rows(FLAGS, join(kind, subject)).items() if flag.is_held}


def current_values(context: Context, kind: str, subject: str) -> Values:
    rows, hourly = context.scan(editions_table(kind), subject), is_hourly(kind)
    return {rest: current_value(editions, hourly) for rest, editions in rows}


def capacities(context: Context, registry: str, code: str) -> list[tuple[date, Decimal]]:
    """From each day on, by the registrations that are not held."""
    known = context.memo.setdefault("capacities", {})
    if (registry, code) not in known:
        held = held_rows(context, registry, code)
        known[registry, code] = [
            (date.fromisoformat(since), Decimal(_decode(value)[CAPACITIES[registry]]))
            for since, value in current_values(context, registry, code).items()
            if value and since not in held
        ]
    return known[registry, code]  # type: ignore[no-any-return]


def screen(context: Context, kind: str, subject: str, values: Values) -> Values:
    """Publish and void the findings on some rows. Returns the rows as the services may see them."""
    if kind not in LIMITS:
        return values
    group, registry = join(kind, subject), subject_field(kind)
    flagged = context.rows(FLAGS, group)
    is_sized = registry in CAPACITIES and registry != kind
    sizes = capacities(context, str(registry), subject) if is_sized else []
    seen, read = dict(values), reader(kind)
    for rest, value in _not_plain(context, kind, values, sizes, flagged).items():
        finding = None
        if value:
            fields, day = read(value), day_of(kind, subject, rest)
            capacity = sizes[0][1] if sizes else None
            for since, size in sizes:
                capacity = size if since <= day else capacity
            if kind in CAPACITIES:
                capacity = Decimal(fields[CAPACITIES[kind]])
            if found := list(breaches(fields, bounds(kind, context.rules.on(day), capacity))):
                finding = size_finding(context, kind, subject, rest, found)
        if finding or rest in flagged:
            _flag(context, group, rest, flagged.get(rest), finding)
        if finding and finding.severity == "held":
            seen[rest] = HELD
        if kind in STEADY:
            note_size(context, kind, subject, rest, fields if value and not finding else None)
    if kind in CAPACITIES:
        context.memo.get("capacities", {}).pop((kind, subject), None)
    return seen


def _not_plain(
    context: Context,
    kind: str,
    values: Values,
    sizes: list[tuple[date, Decimal]],
    flagged: Mapping[str, Flag],
) -> Values:
    """Without the rows that need no closer look. Nearly all of a backfill is a plant's hours."""
    limits = LIMITS[kind].values()
    if not (values and sizes and is_hourly(kind) and [one.small for one in limits] == ["all"]):
        return values
    parameters = context.rules.on(date.fromisoformat(min(values)))
    if parameters is not context.rules.on(date.fromisoformat(max(values))):
        return values
    within = [bound for _, size in sizes for bound in bounds(kind, parameters, size)]
    is_plain = plainly_within(min(b.most for b in within), max(b.least or ZERO for b in within))
    odd = {one for one in set(values.values()) if not (one and is_plain(one))}
    return {day: one for day, one in values.items() if one in odd or day in flagged}


def _flag(context: Context, group: str, rest: str, was: Flag | None, now: Finding | None) -> None:
    if was:
        context.out.void(Finding.kind_name(), was.finding)
    if now:
        context.out.publish(now)
    context.put(FLAGS, group, rest, Flag(now.severity == "held", now.key) if now else None)
