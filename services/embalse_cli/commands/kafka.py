"""Commands for a deployment on Kafka and Redis: `run`, `topics create` and `rebuild`."""

import sys
from typing import Annotated

import typer

from embalse_cli.options import Rules
from embalse_cli.processes.signals import stop_on_signals

topics = typer.Typer(help="Manage the Kafka topics.", no_args_is_help=True, rich_markup_mode=None)


def run(
    service: Annotated[
        str,
        typer.Argument(
            metavar="SERVICE",
            help="intake, outage, risk, eve, link, transmission, ledger, gateway or all.",
        ),
    ],
    host: Annotated[str, typer.Option(help="The address to serve on.")] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help="For the probes: by default 9460 for intake, and upward in that order. "
            "For gateway and all, which also serve the API, 8080.",
        ),
    ] = None,
    rules: Rules = None,
) -> None:
    """Run one service, or all, on Kafka and Redis."""
    # Before the slow imports, so that a signal during them also ends in status 0.
    stop = stop_on_signals()
    from embalse_cli.processes.run import run_service

    run_service(service, host, port, rules, stop)


@topics.command()
def create(
    partitions: Annotated[
        int | None,
        typer.Option(
            min=1, max=256, help="Shards of each per-plant service, 4 by default. Fixed for good."
        ),
    ] = None,
    replicas: Annotated[
        int | None,
        typer.Option(min=1, max=99, help="Copies of each topic: by default 3, or one a broker."),
    ] = None,
) -> None:
    """Create the topics that are missing, and check those that exist."""
    from embalse.settings import kafka_settings
    from embalse.transport.kafka import admin

    settings = kafka_settings("topics create")
    outcome = admin.create(settings, partitions, replicas)
    _warn(outcome.advice)
    print(
        f"Created {outcome.created} topics and checked {outcome.checked} under "
        f"{settings.prefix}.*, with {outcome.shards} shards for each per-plant service"
    )


def rebuild(rules: Rules = None) -> None:
    """Restore a lost or rolled-back Redis from the topics. Stop every worker first."""
    from embalse.ingest.overrides import read_rulebook
    from embalse.settings import kafka_settings
    from embalse.transport.kafka import admin
    from embalse_cli.terminal.progress import TerminalProgress

    settings, rulebook = kafka_settings("rebuild"), read_rulebook(rules) if rules else None
    with TerminalProgress() as progress:
        outcome = admin.rebuild(settings, rulebook, progress.say)
    _warn(outcome.warnings)
    print(
        f"Rebuilt the store with {outcome.entries:,} journal entries, and published "
        f"{outcome.corrected:,} results that Kafka lacked. Start the workers."
    )


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"embalse: warning: {warning}", file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command()(run)
    app.command()(rebuild)
    app.add_typer(topics, name="topics")
