"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

RULES_VARIABLE = "EMBALSE_RULES"

Rules = Annotated[
    Path | None,
    typer.Option(
        "--rules",
        metavar="FILE",
        envvar=RULES_VARIABLE,
        help="A TOML file that overrides rulebook parameters.",
    ),
]

Host = Annotated[
    str, typer.Option(help="The address to listen on. Others than loopback need tokens.")
]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port of the dashboard and the API.")]
