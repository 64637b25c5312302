"""`embalse pull`: the operator's APIs into the running system or a file."""

from datetime import datetime
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from embalse.errors import UsageError
from embalse_cli.terminal.speech import say


class Source(StrEnum):
    XM = "xm"
    SIMEM = "simem"


URLS = {Source.XM: "https://servapibi.xm.com.co", Source.SIMEM: "https://www.simem.co"}

_DAY = ["%Y-%m-%d"]
_LONGEST_SECONDS = 31 * 86_400


def pull(
    first: Annotated[
        datetime, typer.Option("--from", formats=_DAY, metavar="DAY", help="The first day.")
    ],
    metrics: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[METRIC]...",
            help="Ids of API XM, or kinds of fact. By default, all that settlement uses.",
        ),
    ] = None,
    last: Annotated[
        datetime | None,
        typer.Option("--to", formats=_DAY, metavar="DAY", help="The last day. By default, today."),
    ] = None,
    source: Annotated[Source, typer.Option(help="API XM or SIMEM.")] = Source.XM,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Append JSON Lines here, and not to the running system."),
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep asking for new and revised days.")
    ] = False,
    every: Annotated[
        float,
        typer.Option(
            min=1,
            max=_LONGEST_SECONDS,
            metavar="SECONDS",
            help="The pause between rounds of --follow.",
        ),
    ] = 6 * 3600,
    timeout: Annotated[
        float,
        typer.Option(
            min=0.1,
            max=_LONGEST_SECONDS,
            metavar="SECONDS",
            help="How long the service may be silent.",
        ),
    ] = 60,
    retries: Annotated[
        int, typer.Option(min=0, max=20, metavar="N", help="Further tries of a failed request.")
    ] = 3,
    url: Annotated[
        str | None,
        typer.Option("--url", metavar="URL", help="A mirror or proxy of the service."),
    ] = None,
    schedule_as_metering: Annotated[
        bool, typer.Option("--schedule-as-metering", help="Take a dispatch schedule for metering.")
    ] = False,
    blank_as_zero: Annotated[
        bool, typer.Option("--blank-as-zero", help="Read an empty hour of DispoReal as 0 MW.")
    ] = False,
) -> None:
    """Take a range of days from API XM or SIMEM. Run again after a failure, it resumes."""
    from embalse.ingest.load import Load
    from embalse.ingest.pull.client import Service
    from embalse.ingest.pull.puller import Puller, wanted_series
    from embalse.ingest.pull.targets import FileTarget, SystemTarget
    from embalse_cli.systems import running_system
    from embalse_cli.terminal.progress import TerminalProgress

    if follow and last:
        raise UsageError("--follow has no last day: leave out --to")
    series = wanted_series(source, metrics or [], schedule_as_metering)
    load = Load(TerminalProgress())
    service = Service(
        URLS[source] if url is None else url, timeout, retries, on_retry=load.progress.tell
    )
    target = FileTarget(out) if out else SystemTarget(partial(running_system, adopts_rules=True))
    puller = Puller(
        service,
        source,
        series,
        target,
        load,
        say,
        blank_as_zero=blank_as_zero,
    )
    if follow:
        puller.follow(first.date(), every)
    else:
        puller.pull(first.date(), last and last.date())
    raise typer.Exit(1 if load.rejected else 0)


def register(app: typer.Typer) -> None:
    app.command()(pull)
