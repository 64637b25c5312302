"""Commands for a deployment on Kafka and Redis: `run`, `topics create` and `rebuild`."""

import sys
from typing import Annotated

import typer

from embalse_cli.options import Rules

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
    from embalse_cli.serving import run_service

    run_service(service, host, port, rules)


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
    from embalse.runtime.kafka import loops
    from embalse.runtime.kafka.cluster import open_cluster
    from embalse.runtime.kafka.connection import client_options
    from embalse.runtime.kafka.layout import Layout
    from embalse.runtime.kafka.topics import Outcome, create_topics
    from embalse_cli.wiring import kafka_settings, topology

    settings = kafka_settings("topics create")
    layout = Layout(settings.prefix, topology())

    async def create() -> Outcome:
        async with open_cluster(client_options(settings)) as cluster:
            return await create_topics(cluster, layout, partitions, replicas)

    outcome = loops.run(create())
    for advice in outcome.advice:
        print(f"embalse: warning: {advice}", file=sys.stderr)
    created = len(outcome.created)
    print(
        f"Created {created} topics and checked {len(layout.roles) - created} under "
        f"{settings.prefix}.*, with {layout.shards} shards for each per-plant service"
    )


def register(app: typer.Typer) -> None:
    app.command()(run)
    app.add_typer(topics, name="topics")
