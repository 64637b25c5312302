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
