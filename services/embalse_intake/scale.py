"""Compares a series with itself, since it has no capacity: each day, and then each month."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from statistics import median_low
from typing import Any

import msgspec

from embalse.days import days_between, month_end, month_start, shift_month
from embalse.engine.fact_store import editions_table, is_hourly
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import Input, own_table
from embalse.facts.editions import current_value
from embalse.keys import join
from embalse.quantities import ZERO
from embalse.results.finding import Finding
from embalse.rules.limits import out_of_scale, steady_field, steady_sizes
from embalse_intake.size_findings import Usual, reader, size_finding

SIZES = own_table("sizes", tuple[Decimal, Decimal, Decimal])
"""By kind and subject: each day's least, middle and greatest, zeros aside."""
MONTHS = own_table("month_sizes", tuple[Decimal, str])
"""By kind and subject: each month's usual size, and the first day that has it."""
MEDIAN_DEMAND = Input(
    "median_demand", msgspec.json.Decoder(Decimal).decode, ("day", "agent"), "day"
)
"""Of the day's hours, in kWh. It is sent to the checks."""

_MONTHS_COMPARED = 12

calculation = Calculation()


def note_size(
    context: Context, kind: str, subject: str, day: str, fields: Mapping[str, Any] | None
) -> None:
    sizes = steady_sizes(kind, fields) if fields else []
    summary = (sizes[0], sizes[len(sizes) // 2], sizes[-1]) if sizes else None
    context.put(SIZES, join(kind, subject), day, summary)
    context.stale(compare_days, day[:7], kind, subject)
    if kind == "demand":
        median = msgspec.json.encode(summary[1] if summary else ZERO) if fields else None
        context.out.tell(MEDIAN_DEMAND.name, join(day, subject), median)


@calculation.job
def compare_days(context: Context, month: str, kind: str, subject: str) -> Iterator[Finding]:
    group, parameters = join(kind, subject), context.rules.on(month_start(month))
    days = [str(day) for day in days_between(month_start(month), month_end(month))]
    sizes = context.fetch(SIZES, {group: days})[group]
    typical = median_low((middle, day) for day, (_, middle, _) in sizes.items()) if sizes else None
    if typical:
        typical = typical[0], min(day for day in sizes if sizes[day][1] == typical[0])
    context.put(MONTHS, group, month, typical)
    context.stale(compare_months, kind, subject)
    for day, summary in sizes.items():
        if typical and out_of_scale(kind, list(summary), typical[0], parameters):
            yield from _finding(context, kind, subject, day, Usual(typical[0]))


@calculation.job
def compare_months(context: Context, kind: str, subject: str) -> Iterator[Finding]:
    """A whole file in the wrong unit agrees with itself. One of its days stands for the month."""
    sound: Usual | None = None
    for month, (size, day) in context.rows(MONTHS, join(kind, subject)).items():
        found = []
        if sound and month <= shift_month(str(sound.month), _MONTHS_COMPARED):
            parameters = context.rules.on(month_start(month))
            if out_of_scale(kind, [size], sound.size, parameters):
                found = list(_finding(context, kind, subject, day, sound))
        yield from found
        sound = sound if found else Usual(size, month)


def _finding(
    context: Context, kind: str, subject: str, day: str, usual: Usual
) -> Iterator[Finding]:
    editions = context.fetch(editions_table(kind), {subject: [day]})[subject][day]
    fields = reader(kind)(current_value(editions, is_hourly(kind)) or b"")
    parameters = context.rules.on(month_start(day[:7]))
    breach = out_of_scale(kind, fields[steady_field(kind)], usual.size, parameters)
    if breach and (finding := size_finding(context, kind, subject, day, [breach], usual)):
        yield finding
