"""The overview of an ordinary month. Each series is read for its own last days, and no further."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import islice
from operator import or_

import msgspec
from fastapi import APIRouter, Response

from embalse.audit.coverage import Coverage
from embalse.audit.visibility import Json
from embalse.days import HOURS_PER_DAY, days_between
from embalse.engine.fact_store import is_hourly, key_at
from embalse.facts.editions import current_value
from embalse.keys import parts_of
from embalse.quantities import exact, rounded
from embalse.rules.calendar import bits_between, last_day, stretches
from embalse_gateway.console.reading import Read, Reading
from embalse_gateway.pages import json_response

router = APIRouter()

DAYS_SHOWN = 60
WORST_SHOWN = 6
_ATTENTION_DAYS = 31


class _Pbp(msgspec.Struct):
    """A predispatch lists every plant, and none of that is needed."""

    kind: str
    day: str
    status: str
    pbp: str | None = None


@router.get("/overview")
def overview(read: Read) -> Response:
    coverage, latest = Coverage(read.books, read.viewer), read.books.latest_days()
    days = coverage.days()
    series = _Series(read, coverage, days, latest)
    priced = [latest[kind] for kind in ("spot_price", "offer") if kind in latest]
    last_priced = max(priced, default=None)
    return json_response(
        {
            "spot": series.by_day("spot_price", mean=True),
            "pbp": _pbp(read, last_priced),
            "storage": series.by_day("reservoir_level"),
            "losses": series.by_day("losses"),
            "worst": _worst(read),
            "absent": series.absent(),
        }
    )


class _Series:
    def __init__(
        self,
        read: Reading,
        coverage: Coverage,
        days: dict[str, dict[str, int]],
        latest: dict[str, date],
    ) -> None:
        self._read, self._coverage, self._days = read, coverage, days
        self._latest = {kind: day for kind, day in latest.items() if kind in days}

    @exact
    def by_day(self, kind: str, mean: bool = False) -> list[Json]:
        """Over all subjects and hours. A day is partial if it lacks one, and held ones are out."""
        if kind not in self._latest:
            return []
        period = self._last(kind, DAYS_SHOWN)
        values: dict[date, list[Decimal]] = defaultdict(list)
        partial = 0
        for bits in self._coverage.absent(kind, self._days[kind]).values():
            partial |= bits
        for day, known in self._values(kind, period):
            values[day] += known
            if len(known) < (HOURS_PER_DAY if is_hourly(kind) else 1):
                partial |= bits_between(day, day)
        return [
            {
                "day": day,
                "value": rounded(Fraction(sum(known)) / len(known), 2) if mean else sum(known),
                "partial": bool(partial & bits_between(day, day)),
            }
            for day, known in sorted(values.items())
            if known
        ]

    def absent(self) -> list[Json]:
        """The series in whose last days some subject is absent."""
        found = []
        for kind in self._latest:
            period = self._last(kind, _ATTENTION_DAYS)
            absent = self._coverage.absent(kind, self._days[kind]).values()
            if subjects := sum(bool(bits & period) for bits in absent):
                day = last_day(reduce(or_, absent) & period)
                found.append({"kind": kind, "subjects": subjects, "day": day})
        return found

    def _last(self, kind: str, days: int) -> int:
        return bits_between(self._latest[kind] - timedelta(days - 1), self._latest[kind])

    def _values(self, kind: str, period: int) -> Iterator[tuple[date, list[Decimal]]]:
        held = self._read.books.scan("finding", {"severity": "held", "fact_kind": kind})
        on_hold = {parts_of(cursor)[-1] for cursor, _ in held}
        keys = {
            key_at(kind, subject, str(day)): day
            for subject, bits in self._days[kind].items()
            for stretch in stretches(bits & period)
            for day in days_between(*stretch)
        }
        stored = self._read.facts.editions_on(kind, list(keys))
        for (key, day), editions in zip(keys.items(), stored, strict=True):
            current = current_value(editions, is_hourly(kind))
            if current is None or " ".join(parts_of(key)) in on_hold:
                yield day, []
                continue
            value = msgspec.json.decode(current)
            texts = value["values"] if is_hourly(kind) else [value["kwh"]]
            yield day, [Decimal(text) for text in texts if text is not None]


def _pbp(read: Reading, last: date | None) -> list[_Pbp]:
    """It is a market-wide price, which every agent may see."""
    rows = read.books.scan("predispatch", {}, last=last, reverse=True, page=DAYS_SHOWN)
    found = [msgspec.json.decode(row, type=_Pbp) for _, row in islice(rows, DAYS_SHOWN)]
    priced = [one for one in reversed(found) if one.pbp is not None and one.status != "void"]
    first = priced and str(date.fromisoformat(priced[-1].day) - timedelta(DAYS_SHOWN - 1))
    return [one for one in priced if first and one.day >= first]


def _worst(read: Reading) -> list[Json]:
    indices = read.latest_of_each_plant("outage_index")
    return sorted(indices, key=lambda index: Decimal(index["ihdia"]), reverse=True)[:WORST_SHOWN]
