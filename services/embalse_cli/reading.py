"""The flags of the commands that read files."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from typing import Annotated, Any

import typer

from embalse.ingest.options import Options


class Dates(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class Mark(StrEnum):
    POINT = "point"
    COMMA = "comma"


def reading_options(
    year: Annotated[
        int | None,
        typer.Option(
            min=1995, max=2100, metavar="YYYY", help="For files named by month and day only."
        ),
    ] = None,
    dates: Annotated[
        Dates | None, typer.Option(help="How to read 01/02/2024 if no other date tells.")
    ] = None,
    decimal: Annotated[
        Mark | None, typer.Option(help="The decimal mark, if no other number tells of 1.234.")
    ] = None,
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The code page, if not Unicode or Windows-1252."),
    ] = None,
    metric: Annotated[
        str | None,
        typer.Option(metavar="ID", help="What an operator's table holds, if it does not say."),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option("--kind", metavar="KIND", help="The kind of a plain table, if several fit."),
    ] = None,
    schedule_as_metering: Annotated[
        bool,
        typer.Option("--schedule-as-metering", help="Take a dispatch schedule for metering."),
    ] = False,
    blank_as_zero: Annotated[
        bool, typer.Option("--blank-as-zero", help="Read an empty hour of DispoReal as 0 MW.")
    ] = False,
) -> Options:
    from embalse.ingest.flags import checked_options

    return checked_options(
        year, dates, decimal, encoding, metric, kind, schedule_as_metering, blank_as_zero
    )


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these flags, which it receives together as `options`."""
    flags = inspect.signature(reading_options).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]

    @wraps(command)
    def with_flags(**given: Any) -> None:
        command(options=reading_options(**{name: given.pop(name) for name in flags}), **given)

    parameters = [*own, *flags.values()]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_flags
