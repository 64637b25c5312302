"""The options that say where a report goes."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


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
