"""`status`: how far behind the services are, and what needs a person."""

from math import inf
from typing import TYPE_CHECKING, Annotated

import typer

from embalse_cli.terminal.speech import say

if TYPE_CHECKING:
    from embalse.engine.system import System


def status(
    wait: Annotated[
        bool, typer.Option("--wait", help="Return when every service has caught up.")
    ] = False,
    timeout: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Wait this long, then exit 1.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show lag, findings, waiting facts and rejections. Exits 1 if a calculation has failed."""
    from embalse.audit.moments import Patience
    from embalse_cli.systems import running_system
    from embalse_cli.terminal.progress import TerminalProgress

    with running_system() as system:
        if wait or timeout is not None:
            with TerminalProgress() as progress:
                Patience(inf if timeout is None else timeout, progress.settling).wait(system)
        (_print_json if as_json else _print_text)(system)
        raise typer.Exit(1 if system.books.has_faults() else 0)


def _print_text(system: "System") -> None:
    from embalse.engine.system import caught_up
    from embalse_cli.terminal.summary import print_problems
    from embalse_cli.terminal.table import print_table

    shards = system.status()
    say("Caught up" if caught_up(shards) else "Behind")
    rows = ([shard.shard, shard.lag, shard.stale, shard.outbox] for shard in shards)
    print_table(["shard", "lag", "stale jobs", "outbox"], rows, indent="  ")
    if latest := system.books.latest_days():
        say("\nLatest facts")
        print_table(["kind", "day"], latest.items(), indent="  ")
    say(f"\nJournal entries: {system.books.journal_length():,}\n")
    print_problems(system.books)


def _print_json(system: "System") -> None:
    import msgspec

    from embalse.engine.system import caught_up

    books, shards = system.books, system.status()
    report = {
        "caught_up": caught_up(shards),
        "shards": shards,
        "latest_days": books.latest_days(),
        "results": books.counts(),
        "journal_entries": books.journal_length(),
        "waiting": [msgspec.Raw(published) for published in books.results("waiting")],
        "findings": [
            dict(zip(("severity", "check", "fact_kind", "count"), (*alike, count), strict=True))
            for alike, count in books.finding_counts().items()
        ],
        "rejections": books.rejection_count(),
    }
    print(msgspec.json.encode(report).decode())


def register(app: typer.Typer) -> None:
    app.command()(status)
