"""Options that several commands share."""

from enum import StrEnum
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


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def _known_type(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".xlsx", ".csv", ".json"):
        raise typer.BadParameter("its name must end in .xlsx, .csv or .json")
    return path


Form = Annotated[Format, typer.Option("--format", help="What to print.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_known_type, help="Write a .xlsx, .csv or .json file."),
]
