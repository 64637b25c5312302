"""Keeps each subject's days in step with its facts, and tells the checks."""

from collections.abc import Mapping
from datetime import date
from functools import lru_cache

import msgspec

from embalse.engine.coverage import COVERAGE, DAYS, dated_kinds
from embalse.engine.fact_store import key_at
from embalse.engine.processor import Calculation, Context
from embalse.facts.catalog import fact_kinds
from embalse.keys import join, parts_of
from embalse.rules.calendar import Days, bits_between
from embalse_intake.screening import current_values

calculation = Calculation()


def cover(context: Context, kind: str, subject: str, values: Mapping[str, bytes | None]) -> None:
    if kind not in dated_kinds():
        return
    key = fact_kinds()[kind].KEY
    is_one_a_day = len(key) == 1 + bool(subject)
    if not is_one_a_day and None in values.values():
        # Another row of the same day may still have a value.
        kept = current_values(context, kind, subject)
        values = dict(sorted(kept.items(), key=lambda row: row[1] is not None))
    before = bits = (context.get(DAYS, kind, subject) or Days()).bits
    for rest, value in values.items():
        day = rest if is_one_a_day else parts_of(key_at(kind, subject, rest))[dated_kinds()[kind]]
        bit = _bit_of(day)
        bits = bits | bit if value else bits & ~bit
    if bits != before:
        context.put(DAYS, kind, subject, Days.of(bits))
        context.stale(send_coverage, kind, subject)


@lru_cache(maxsize=2048)
def _bit_of(day: str) -> int:
    return bits_between(date.fromisoformat(day), date.fromisoformat(day))


@calculation.job
def send_coverage(context: Context, kind: str, subject: str) -> None:
    days = context.get(DAYS, kind, subject)
    value = msgspec.json.encode(days) if days and days.bits else None
    context.out.tell(COVERAGE.name, join(kind, subject), value)
