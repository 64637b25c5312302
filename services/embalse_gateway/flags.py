"""The command line's flags for reading files, as query parameters."""

import codecs
from dataclasses import replace
from typing import Annotated, Literal

from fastapi import Depends, Query

from embalse.errors import UsageError
from embalse.ingest.catalog.titles import series_called
from embalse.ingest.options import Options
from embalse.ingest.sources.fact_tables import check_kind
from embalse_gateway.errors import ApiError


async def _notation(
    year: Annotated[
        int | None, Query(ge=1995, le=2100, description="For files named by month and day only.")
    ] = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    encoding: Annotated[
        str | None, Query(description="The code page, if not Unicode or Windows-1252.")
    ] = None,
) -> Options:
    try:
        b"?".decode(encoding or "ascii", errors="ignore")
    except (LookupError, ValueError):
        raise ApiError(422, "encoding: it is unknown; try cp850 or mac_roman", "encoding") from None
    return Options(
        year=year,
        day_first=None if dates is None else dates == "day-first",
        decimal_mark=decimal and {"point": ".", "comma": ","}[decimal],
        encoding=codecs.lookup(encoding).name if encoding else None,
    )


Notation = Annotated[Options, Depends(_notation)]
"""What any file may leave open."""


def _reading(
    notation: Notation,
    metric: Annotated[str, Query(description="What an operator's table holds.")] = "",
    kind: Annotated[str, Query(description="The kind of a plain table, if several fit.")] = "",
    schedule_as_metering: bool = False,
    blank_as_zero: Annotated[
        bool, Query(description="Read an empty hour of DispoReal as 0 MW.")
    ] = False,
) -> Options:
    for name, value, check in (("metric", metric, series_called), ("kind", kind, check_kind)):
        try:
            if value:
                check(value)
        except UsageError as error:
            raise ApiError(422, str(error), name) from None
    return replace(
        notation,
        metric=metric or None,
        kind=check_kind(kind) if kind else None,
        schedule_as_metering=schedule_as_metering,
        blank_as_zero=blank_as_zero,
    )


Reading = Annotated[Options, Depends(_reading)]
"""What a file of facts may leave open."""
