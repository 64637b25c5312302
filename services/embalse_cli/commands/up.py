"""`up`: the whole system in one process."""

import typer

from embalse_cli.options import Host, Port, Rules


def up(port: Port = 8080, host: Host = "127.0.0.1", rules: Rules = None) -> None:
    """Run the whole system, durably, with its dashboard and API."""
    from embalse.errors import UsageError
    from embalse.ingest.overrides import read_rulebook
    from embalse.settings import read_settings
    from embalse.telemetry.logging import configure_logging
    from embalse_cli.processes.up import run_embedded

    settings = read_settings()
    if settings.kafka:
        raise UsageError("`up` is the embedded system: on Kafka, use `embalse run all`")
    configure_logging()
    run_embedded(settings.data, read_rulebook(rules), host, port)


def register(app: typer.Typer) -> None:
    app.command()(up)
