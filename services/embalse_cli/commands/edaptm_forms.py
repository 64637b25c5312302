"""`edaptm-forms`: the forms that a generator signs to declare EDAPTM."""

from pathlib import Path
from typing import Annotated

import typer

from embalse.errors import EmbalseError, UsageError
from embalse_cli.options import Rules


def edaptm_forms(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .xlsx workbook to write.")],
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[PATH...]", help="Files of facts. Default: the running system."),
    ] = None,
    agent: Annotated[str | None, typer.Option(metavar="CODE", help="Only this agent.")] = None,
    plant: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="Only this plant. May be repeated.")
    ] = None,
    month: Annotated[
        list[str] | None, typer.Option(metavar="YYYY-MM", help="Only this month. May be repeated.")
    ] = None,
    company: Annotated[str, typer.Option(metavar="NAME", help="The declaring company.")] = "",
    representative: Annotated[str, typer.Option(metavar="NAME", help="Who signs for it.")] = "",
    rules: Rules = None,
) -> None:
    """Write the EDAPTM forms as a workbook. They are annexes 2 and 5 of CREG 062/2007."""
    from embalse.audit.edaptm_forms import declarations, forms, notes, select
    from embalse.tabular.xlsx_writer import workbook

    if out.suffix.lower() != ".xlsx" or not out.parent.is_dir() or out.is_dir():
        raise UsageError(f"--out: {out} is not an .xlsx file in a folder that exists")
    chosen = select(declarations(paths, rules), agent, plant or (), month or ())
    if unknown := [one for one in chosen if one.computed_kwh is None]:
        raise EmbalseError("the forms are not complete:\n" + "\n".join(notes(unknown)))
    out.write_bytes(workbook(forms(chosen, company, representative)))
    for note in notes(chosen):
        typer.echo(note, err=True)
    print(f"The forms are in {out}")


def register(app: typer.Typer) -> None:
    app.command("edaptm-forms")(edaptm_forms)
