"""Commands that run the whole system in one process: `up`, and `demo` on a synthetic drought."""

from pathlib import Path
from typing import Annotated

import typer

from embalse.errors import UsageError
from embalse_cli.options import Host, Port, Rules
from embalse_cli.terminal.speech import say


def up(port: Port = 8080, host: Host = "127.0.0.1", rules: Rules = None) -> None:
    """Run the whole system, durably, with its dashboard and API."""
    from embalse.ingest.overrides import read_rulebook
    from embalse.settings import read_settings
    from embalse.telemetry.logging import configure_logging
    from embalse_cli.processes.up import run_embedded

    settings = read_settings()
    if settings.kafka:
        raise UsageError("`up` is the embedded system: on Kafka, use `embalse run all`")
    configure_logging()
    run_embedded(settings.data, read_rulebook(rules), host, port)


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
    from embalse.ingest.overrides import read_rulebook
    from embalse_cli.demo import play
    from embalse_cli.demo.world import World

    if live + (out is not None) + (facts is not None) > 1:
        raise UsageError("choose one of --live, --out and --facts")
    rulebook, world = read_rulebook(rules), World(seed)
    say(world.description, end="\n\n")
    if facts is not None:
        play.write(world, facts)
    elif live:
        play.stream(world, rulebook, host, port)
    else:
        raise typer.Exit(play.settle(world, rulebook, out))


def register(app: typer.Typer) -> None:
    app.command()(up)
    app.command()(demo)
