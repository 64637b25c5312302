"""`demo`: a synthetic drought, settled."""

from pathlib import Path
from typing import Annotated

import typer

from embalse_cli.options import Host, Port, Rules


def demo(
    live: Annotated[bool, typer.Option("--live", help="Stream it to the dashboard.")] = False,
    seed: Annotated[int, typer.Option(help="Another seed gives another market.")] = 2025,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Export the results.")] = None,
    facts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Only write its facts, as JSON Lines.")
    ] = None,
    port: Port = 8080,
    host: Host = "127.0.0.1",
    rules: Rules = None,
) -> None:
    """Settle a generated drought and print a summary. All its data is synthetic."""
    from embalse.errors import UsageError
    from embalse.ingest.overrides import read_rulebook
    from embalse_cli.demo import play
    from embalse_cli.demo.world import World

    if live + (out is not None) + (facts is not None) > 1:
        raise UsageError("choose one of --live, --out and --facts")
    rulebook, world = read_rulebook(rules), World(seed)
    print(world.description, end="\n\n", flush=True)
    if facts is not None:
        play.write(world, facts)
    elif live:
        play.stream(world, rulebook, host, port)
    else:
        raise typer.Exit(play.settle(world, rulebook, out))


def register(app: typer.Typer) -> None:
    app.command()(demo)
