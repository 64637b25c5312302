"""What the workload's IHdía must be, worked out with none of the product's rules."""

from collections import defaultdict
from datetime import timedelta
from fractions import Fraction
from functools import cache

from benchmarks.workload import FIRST_DAY, Workload
from embalse.days import add_months

_LAG = timedelta(10)
_SUMMER = (12, 1, 2, 3, 4)
_NOT_ITS_OWN = ("grid", "rationing")

Counts = tuple[int, int, int | Fraction]
"""HO, HI, and HD × CEN in kW."""


def index_text(counts: Counts, capacity_kw: int) -> str | None:
    ho, hi, derated_kw = counts
    if not ho + hi:
        return None
    whole = (ho + hi) * capacity_kw
    units = (20_000 * (hi * capacity_kw + derated_kw) + whole) // (2 * whole)
    return f"{units // 10_000}.{units % 10_000:04}"


def index_day(day: str) -> str:
    """The day whose IHdía has a window that ends on this one."""
    return str(FIRST_DAY.fromisoformat(day) + _LAG)


@cache
def _counts(workload: Workload, number: int) -> dict[str, Counts]:
    """With HD itself, since a plant's capacity may change."""
    counts = {}
    for code, kwh, mw, capacity_mw, stated in workload.readings(number):
        causes = stated if isinstance(stated, list) else [stated] * 24
        hours = [hour for hour in zip(kwh, mw, causes, strict=True) if hour[0] is not None]
        own = [(metered, available) for metered, available, why in hours if why not in _NOT_ITS_OWN]
        derated_mw = sum(capacity_mw - available for metered, available in own if metered)
        counts[code] = (
            sum(bool(metered) for metered, _, _ in hours),
            sum(not metered and not available for metered, available in own),
            Fraction(derated_mw) / Fraction(capacity_mw) if derated_mw else 0,
        )
    return counts


@cache
def ihdia(workload: Workload, last: int) -> dict[tuple[str, str], str]:
    """By plant and day, for the window that ends on the day of this number."""
    end = workload.day(last)
    start = add_months(end, -36)
    whole: dict[str, list[Counts]] = defaultdict(list)
    summers: dict[str, list[Counts]] = defaultdict(list)
    for number in range(max(0, (start - FIRST_DAY).days + 1), last + 1):
        for code, counts in _counts(workload, number).items():
            whole[code].append(counts)
            if workload.day(number).month in _SUMMER:
                summers[code].append(counts)
    answers = {}
    for code in workload.capacities_mw:
        enough = 5 * sum(ho + hi for ho, hi, _ in whole[code]) > (end - start).days * 24
        ho, hi, hd = map(sum, zip(*(whole if enough else summers)[code], strict=True))
        if text := index_text((ho, hi, hd), 1):
            answers[code, index_day(str(end))] = text
    return answers
