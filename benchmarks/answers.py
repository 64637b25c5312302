"""What the workload's IHdía must be, worked out with none of the product's rules."""

from collections import defaultdict
from datetime import timedelta
from functools import cache

from benchmarks.workload import FIRST_DAY, Workload
from embalse.days import add_months

_LAG = timedelta(10)
_SUMMER = (12, 1, 2, 3, 4)

Counts = tuple[int, int, int]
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
def _counts(plants: int, seed: int, number: int) -> dict[str, Counts]:
    workload, counts = Workload(plants, seed=seed), {}
    for code, kwh, mw in workload.readings(number):
        hours = list(zip(kwh, mw, strict=True))
        capacity_mw = workload.capacities_mw[code]
        derated_mw = [capacity_mw - available for metered, available in hours if metered]
        out = sum(not metered and not available for metered, available in hours)
        counts[code] = len(derated_mw), out, int(sum(derated_mw) * 1000)
    return counts


def ihdia(workload: Workload, last: int) -> dict[tuple[str, str], str]:
    """By plant and day, for the window that ends on the day of this number."""
    end = workload.day(last)
    start = add_months(end, -36)
    whole: dict[str, list[Counts]] = defaultdict(list)
    summers: dict[str, list[Counts]] = defaultdict(list)
    for number in range(max(0, (start - FIRST_DAY).days + 1), last + 1):
        for code, counts in _counts(workload.plants, workload.seed, number).items():
            whole[code].append(counts)
            if workload.day(number).month in _SUMMER:
                summers[code].append(counts)
    answers = {}
    for code, capacity_mw in workload.capacities_mw.items():
        enough = 5 * sum(ho + hi for ho, hi, _ in whole[code]) > (end - start).days * 24
        ho, hi, derated_kw = map(sum, zip(*(whole if enough else summers)[code], strict=True))
        if text := index_text((ho, hi, derated_kw), capacity_mw * 1000):
            answers[code, index_day(str(end))] = text
    return answers
