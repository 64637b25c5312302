"""Checks what a user says about some files, in the words of the commands' flags."""

import codecs
from collections.abc import Mapping
from typing import TypeVar

from embalse.errors import UsageError, excerpt
from embalse.ingest.catalog.titles import series_called
from embalse.ingest.options import Options
from embalse.ingest.sources.fact_tables import check_kind

T = TypeVar("T")


def checked_options(
    year: int | None,
    dates: str | None,
    decimal: str | None,
    encoding: str | None,
    metric: str | None,
    kind: str | None,
    schedule_as_metering: bool,
    blank_as_zero: bool,
) -> Options:
    try:
        b"?".decode(encoding or "ascii", errors="ignore")
    except LookupError:
        raise UsageError(f"--encoding {encoding} is unknown: try cp850 or mac_roman") from None
    return Options(
        year=year,
        day_first=_chosen(dates, {"day-first": True, "month-first": False}),
        decimal_mark=_chosen(decimal, {"point": ".", "comma": ","}),
        encoding=encoding and codecs.lookup(encoding).name,
        metric=metric if metric and series_called(metric) else None,
        kind=kind and check_kind(kind),
        schedule_as_metering=schedule_as_metering,
        blank_as_zero=blank_as_zero,
    )


def _chosen(word: str | None, meanings: Mapping[str, T]) -> T | None:
    if word is not None and word not in meanings:
        raise UsageError(f"{excerpt(word)} is not one of: {', '.join(meanings)}")
    return None if word is None else meanings[word]
