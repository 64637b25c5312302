"""Which days each series has."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Path, Query
from pydantic import BaseModel, Field

from embalse.audit.coverage import Coverage, SeriesDays, SubjectDays
from embalse.days import month_end, month_of, month_start, today
from embalse.engine.coverage import dated_kinds
from embalse.engine.system import System
from embalse.facts.fields import Day
from embalse_gateway.dependencies import STRICT_QUERY, CurrentSystem, CurrentViewer
from embalse_gateway.errors import ApiError

router = APIRouter(tags=["facts"], dependencies=[STRICT_QUERY])

MAX_DAYS = 366

First = Annotated[
    Day | None, Query(alias="from", description="By default, the first of the month of `to`.")
]
Last = Annotated[
    Day | None,
    Query(alias="to", description="By default, the end of the month of `from`, or of the data."),
]


class Period(BaseModel):
    first: date = Field(serialization_alias="from")
    last: date = Field(serialization_alias="to")


class SeriesCalendar(Period):
    series: list[SeriesDays] = Field(description="Each that has any day, in the period or not.")


class SubjectCalendar(Period):
    subjects: list[SubjectDays]


def _period(system: System, first: date | None, last: date | None, *kinds: str) -> Period:
    latest = system.books.latest_days()
    ends = [latest[kind] for kind in kinds if kind in latest] or latest.values()
    month = month_of(first or last or max(ends, default=today()))
    first, last = first or month_start(month), last or month_end(month)
    if not 0 <= (last - first).days < MAX_DAYS:
        raise ApiError(422, "to: the period must have from 1 to 366 days", "to")
    return Period(first=first, last=last)


@router.get("/coverage", summary="Read each series' days")
def read_coverage(
    system: CurrentSystem, viewer: CurrentViewer, first: First = None, last: Last = None
) -> SeriesCalendar:
    """A day counts if it has any hour's value, even one that is held or waiting."""
    coverage, period = Coverage(system.books, viewer), _period(system, first, last)
    series = [
        coverage.series(kind, days, period.first, period.last)
        for kind, days in coverage.days().items()
    ]
    return SeriesCalendar(**dict(period), series=series)


@router.get("/coverage/{kind}", summary="Read each subject's days")
def read_subjects(
    kind: Annotated[str, Path(json_schema_extra={"enum": list(dated_kinds())})],
    system: CurrentSystem,
    viewer: CurrentViewer,
    first: First = None,
    last: Last = None,
) -> SubjectCalendar:
    """A market-wide series has the one subject ""."""
    if kind not in dated_kinds():
        raise ApiError(404, "no kind of fact with a day has this name", "kind")
    period = _period(system, first, last, kind)
    subjects = Coverage(system.books, viewer).subjects(kind, period.first, period.last)
    return SubjectCalendar(**dict(period), subjects=subjects)
