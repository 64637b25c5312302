"""`status`: how far behind the services are, and what needs a person."""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from embalse.runtime.system import ShardStatus, System


def status(
    wait: Annotated[
        bool, typer.Option("--wait", help="Return when every service has caught up.")
    ] = False,
    timeout: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Give up waiting, and exit 1.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show lag, waiting facts and rejections. Exits 1 if a calculation has failed."""
    from embalse_cli.systems import running_system

    with running_system() as system:
        if wait:
            _wait(system, timeout)
        (_print_json if as_json else _print_text)(system)
        raise typer.Exit(1 if system.books.has_faults() else 0)


def _wait(system: "System", timeout: float | None) -> None:
    from embalse.errors import EmbalseError
    from embalse_cli.progress import Progress

    started = time.monotonic()
    with Progress() as progress:

        def report(shards: "Sequence[ShardStatus]") -> None:
            progress.settling(shards)
            behind = sorted({shard.processor for shard in shards if shard.backlog})
            if behind and timeout is not None and time.monotonic() - started > timeout:
                raise EmbalseError(f"still behind after {timeout:g} s: {', '.join(behind)}")

        system.wait(report)


def _print_text(system: "System") -> None:
    from embalse_cli.summary import print_problems
    from embalse_cli.table import print_table

    shards = system.status()
    print("Behind" if any(shard.backlog for shard in shards) else "Caught up")
    rows = ([shard.shard, shard.lag, shard.stale, shard.outbox] for shard in shards)
    print_table(["shard", "lag", "stale jobs", "outbox"], rows, indent="  ")
    if latest := system.books.latest_days():
        print("\nLatest facts")
        print_table(["kind", "day"], latest.items(), indent="  ")
    print(f"\nJournal entries: {system.books.journal_length():,}\n")
    print_problems(system.books)


def _print_json(system: "System") -> None:
    import msgspec

    books, shards = system.books, system.status()
    report = {
        "caught_up": not any(shard.backlog for shard in shards),
        "shards": shards,
        "latest_days": books.latest_days(),
        "results": books.counts(),
        "journal_entries": books.journal_length(),
        "waiting": [msgspec.Raw(published) for published in books.results("waiting")],
        "rejections": books.rejection_count(),
    }
    print(msgspec.json.encode(report).decode())


def register(app: typer.Typer) -> None:
    app.command()(status)
