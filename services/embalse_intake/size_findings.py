"""Words a finding on the size of a value, unless that value has been accepted."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cache
from hashlib import sha256
from typing import Any, NamedTuple

import msgspec

from embalse.days import LAST_DAY
from embalse.engine.fact_store import editions_table, is_hourly, key_at, key_fields
from embalse.engine.findings import finding_from
from embalse.engine.processor import Context
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import current_value
from embalse.quantities import price
from embalse.results.finding import Finding
from embalse.rules.limits import Breach

_TIMES = (("day", ""), ("from", ""), ("month", "-01"), ("year", "-01-01"))

_decode = msgspec.json.Decoder().decode


class Usual(NamedTuple):
    size: Decimal
    month: str | None = None
    """When it is not the fact's own."""


@cache
def reader(kind: str) -> Callable[[bytes], dict[str, Any]]:
    """Reads a current value into fields under the fact's own names."""
    if not is_hourly(kind):
        return _decode
    name: str = getattr(fact_kinds()[kind], "VALUE")  # noqa: B009

    def read(value: bytes) -> dict[str, Any]:
        fields: dict[str, Any] = _decode(value)
        fields[name] = fields["values"]
        return fields

    return read


def day_of(kind: str, subject: str, rest: str) -> date:
    """The day whose limits and capacity apply. For a month or a year, it is the first."""
    if is_hourly(kind):
        return date.fromisoformat(rest)
    key = key_fields(kind, key_at(kind, subject, rest))
    days = (key[name] + suffix for name, suffix in _TIMES if name in key)
    return date.fromisoformat(next(days, str(LAST_DAY)))


def size_finding(
    context: Context,
    kind: str,
    subject: str,
    rest: str,
    found: list[Breach],
    usual: Usual | None = None,
) -> Finding | None:
    """None when these very values have been accepted."""
    key = key_at(kind, subject, rest)
    found = [breach for breach in found if breach.is_impossible] or found
    stated = msgspec.json.encode([kind, key, [(breach.field, breach.values) for breach in found]])
    fingerprint = sha256(stated).hexdigest()[:16]
    answers = context.get(editions_table("acceptance"), subject, fingerprint)
    if answers and current_value(answers, False):
        return None
    breach, parameters = found[0], context.rules.on(day_of(kind, subject, rest))
    is_held = breach.is_impossible and parameters.flag("checks_hold")
    is_series = is_hourly(kind) and breach.field == getattr(fact_kinds()[kind], "VALUE")  # noqa: B009
    check, problem = _problem(breach, usual, parameters.number(breach.parameter))
    suspects = f"its unit, and the {breach.of}'s capacity" if breach.of else "its unit"
    if usual:
        suspects = "its unit, and whether its data is complete"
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


def _problem(breach: Breach, usual: Usual | None, times: Decimal) -> tuple[str, str]:
    value, bound = f"{breach.field} is {_plain(breach.worst)}", _plain(price(breach.bound))
    if usual and usual.month:
        return (
            "month_out_of_scale",
            f"{value}, as in all its month, and {usual.month}'s usual one is {_plain(usual.size)}",
        )
    if usual:
        return "out_of_scale", f"{value}, and the month's usual one is {_plain(usual.size)}"
    if not breach.is_impossible:
        return "too_small", f"{value}, which is unlikely below {bound}"
    if breach.of:
        capacity = f"{_plain(times)} times the {breach.of}'s capacity"
        return "above_capacity", f"{value}, above {bound}, which is {capacity}"
    return "above_limit", f"{value}, past the limit of {bound}"


def _plain(number: Decimal) -> str:
    return f"{number.normalize():,f}"
