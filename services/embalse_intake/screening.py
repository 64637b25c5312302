"""Sets each current value against its limits, and holds the impossible before a service sees it.

A plant's or reservoir's registration, its readings and their acceptances all live on one shard,
so a hold begins and ends in the same commit as its cause.
"""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import cache
from hashlib import sha256
from statistics import median_low
from typing import Any

import msgspec
from msgspec import Struct

from embalse.days import LAST_DAY, days_between, month_end, month_start
from embalse.engine.fact_store import editions_table, is_hourly, key_at, key_fields, subject_field
from embalse.engine.findings import finding_from
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import HELD, own_table
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import current_value
from embalse.keys import join
from embalse.quantities import price
from embalse.results.finding import Finding
from embalse.rules.limits import LIMITS, STEADY, Breach, bounds, breaches, out_of_scale

Values = dict[str, bytes | None]
"""Some rows of one kind and subject. None is a withdrawal, and HELD a hold."""


class Flag(Struct, frozen=True):
    is_held: bool
    finding: str


FLAGS = own_table("flags", Flag)
"""By kind and subject: the rows that have a finding."""
SIZES = own_table("sizes", tuple[Decimal, Decimal, Decimal])
"""By kind and subject, for STEADY kinds: each day's least, middle and greatest, zeros aside."""

CAPACITIES = {"plant": "capacity_mw", "reservoir": "capacity_kwh"}
_TIMES = (("day", ""), ("from", ""), ("month", "-01"), ("year", "-01-01"))

_decode = msgspec.json.Decoder().decode

calculation = Calculation()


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
    seen, read = dict(values), _reader(kind)
    for rest, value in values.items():
        finding = None
        if value:
            fields, day = read(value), _day(kind, subject, rest)
            capacity = sizes[0][1] if sizes else None
            for since, size in sizes:
                capacity = size if since <= day else capacity
            if kind in CAPACITIES:
                capacity = Decimal(fields[CAPACITIES[kind]])
            if found := list(breaches(fields, bounds(kind, context.rules.on(day), capacity))):
                finding = _finding(context, kind, subject, rest, found)
        if finding or rest in flagged:
            _flag(context, group, rest, flagged.get(rest), finding)
        if finding and finding.severity == "held":
            seen[rest] = HELD
        if kind in STEADY:
            _note_size(
                context, kind, subject, rest, fields["kwh"] if value and not finding else None
            )
    if kind in CAPACITIES:
        context.memo.get("capacities", {}).pop((kind, subject), None)
    return seen


def _flag(context: Context, group: str, rest: str, was: Flag | None, now: Finding | None) -> None:
    if was:
        context.out.void(Finding.kind_name(), was.finding)
    if now:
        context.out.publish(now)
    context.put(FLAGS, group, rest, Flag(now.severity == "held", now.key) if now else None)


def _note_size(context: Context, kind: str, subject: str, day: str, stated: Any) -> None:
    texts = stated if type(stated) is list else [stated]
    sizes = sorted(filter(None, map(Decimal, filter(None, texts))))
    summary = (sizes[0], sizes[len(sizes) // 2], sizes[-1]) if sizes else None
    context.put(SIZES, join(kind, subject), day, summary)
    context.stale(compare_days, day[:7], kind, subject)


@calculation.job
def compare_days(context: Context, month: str, kind: str, subject: str) -> Iterator[Finding]:
    """A series has no capacity to go by, but it has its other days."""
    group, parameters = join(kind, subject), context.rules.on(month_start(month))
    days = [str(day) for day in days_between(month_start(month), month_end(month))]
    sizes = context.fetch(SIZES, {group: days})[group]
    usual = median_low(middle for _, middle, _ in sizes.values()) if sizes else Decimal(0)
    for day, summary in sizes.items():
        if out_of_scale(list(summary), usual, parameters):
            editions = context.fetch(editions_table(kind), {subject: [day]})[subject][day]
            fields = _reader(kind)(current_value(editions, is_hourly(kind)) or b"")
            breach = out_of_scale(fields["kwh"], usual, parameters)
            if breach and (finding := _finding(context, kind, subject, day, [breach], usual)):
                yield finding


@cache
def _reader(kind: str) -> Callable[[bytes], dict[str, Any]]:
    """Reads a current value into fields under the fact's own names."""
    if not is_hourly(kind):
        return _decode
    name: str = getattr(fact_kinds()[kind], "VALUE")  # noqa: B009

    def read(value: bytes) -> dict[str, Any]:
        fields: dict[str, Any] = _decode(value)
        fields[name] = fields["values"]
        return fields

    return read


def _day(kind: str, subject: str, rest: str) -> date:
    """The day whose limits and capacity apply. For a month or a year, it is the first."""
    if is_hourly(kind):
        return date.fromisoformat(rest)
    key = key_fields(kind, key_at(kind, subject, rest))
    days = (key[name] + suffix for name, suffix in _TIMES if name in key)
    return date.fromisoformat(next(days, str(LAST_DAY)))


def _finding(
    context: Context,
    kind: str,
    subject: str,
    rest: str,
    found: list[Breach],
    usual: Decimal | None = None,
) -> Finding | None:
    """None when these very values have been accepted."""
    key = key_at(kind, subject, rest)
    found = [breach for breach in found if breach.is_impossible] or found
    stated = msgspec.json.encode([kind, key, [(breach.field, breach.values) for breach in found]])
    fingerprint = sha256(stated).hexdigest()[:16]
    answers = context.get(editions_table("acceptance"), subject, fingerprint)
    if answers and current_value(answers, False):
        return None
    breach, parameters = found[0], context.rules.on(_day(kind, subject, rest))
    is_held = breach.is_impossible and parameters.flag("checks_hold")
    is_series = is_hourly(kind) and breach.field == getattr(fact_kinds()[kind], "VALUE")  # noqa: B009
    check, problem = _problem(breach, usual, parameters.number(breach.parameter))
    suspects = f"its unit, and the {breach.of}'s capacity" if breach.of else "its unit"
    return finding_from(
        context.fetch(editions_table(kind), {subject: [rest]})[subject][rest],
        kind,
        key,
        severity="held" if is_held else "warning",
        check=check,
        field=breach.field,
        hours=tuple(breach.values) if is_series else (),
        value=breach.worst,
        limit=price(breach.bound),
        parameter=breach.parameter,
        problem=problem,
        advice=f"Check {suspects}. Send a correction with a higher revision, or if it is right, "
        f"{'release' if is_held else 'dismiss'} it with `embalse accept`",
        fingerprint=fingerprint,
    )


def _problem(breach: Breach, usual: Decimal | None, times: Decimal) -> tuple[str, str]:
    value, bound = f"{breach.field} is {_plain(breach.worst)}", _plain(price(breach.bound))
    if usual is not None:
        return "out_of_scale", f"{value}, and the month's usual one is {_plain(usual)}"
    if not breach.is_impossible:
        return "too_small", f"{value}, which is unlikely below {bound}"
    if breach.of:
        capacity = f"{_plain(times)} times the {breach.of}'s capacity"
        return "above_capacity", f"{value}, above {bound}, which is {capacity}"
    return "above_limit", f"{value}, past the limit of {bound}"


def _plain(number: Decimal) -> str:
    return f"{number.normalize():,f}"
