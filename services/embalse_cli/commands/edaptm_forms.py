"""`edaptm-forms`: the forms that a generator signs to declare EDAPTM."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from embalse.errors import EmbalseError, UsageError
from embalse_cli.options import Rules
from embalse_cli.terminal.speech import say

if TYPE_CHECKING:
    from embalse.results.edaptm import Edaptm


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
    from embalse.audit.edaptm_forms import forms, notes, select
    from embalse.tabular.xlsx_writer import workbook

    if out.suffix.lower() != ".xlsx" or not out.parent.is_dir() or out.is_dir():
        raise UsageError(f"--out: {out} is not an .xlsx file in a folder that exists")
    chosen = select(_declarations(paths, rules), agent, plant or (), month or ())
    if unknown := [one for one in chosen if one.computed_kwh is None]:
        raise EmbalseError("the forms are not complete:\n" + "\n".join(notes(unknown)))
    out.write_bytes(workbook(forms(chosen, company, representative)))
    for note in notes(chosen):
        typer.echo(note, err=True)
    say(f"The forms are in {out}")


def _declarations(paths: list[Path] | None, rules: Path | None) -> "list[Edaptm]":
    """Those of some files, or else those of the running system."""
    from embalse.audit.edaptm_forms import declarations
    from embalse.ingest.options import Options
    from embalse.ingest.overrides import read_rulebook
    from embalse.results.rejection import Rejection
    from embalse.settlement import settled
    from embalse_cli.systems import log_briefly, running_system
    from embalse_cli.terminal.progress import TerminalProgress

    if not paths:
        with running_system() as system, TerminalProgress() as progress:
            system.wait(progress.settling)
            return declarations(system.books)
    log_briefly()
    with (
        TerminalProgress() as progress,
        settled(paths, Options(), read_rulebook(rules), progress) as system,
    ):
        # A form that is signed must not quietly leave a declaration out.
        if first := next(system.books.rejections(), None):
            raise EmbalseError(
                f"facts were rejected ({system.books.rejection_count():,}), which `embalse settle` "
                f"lists. The first: {Rejection.model_validate_json(first).reason}"
            )
        return declarations(system.books)


def register(app: typer.Typer) -> None:
    app.command("edaptm-forms")(edaptm_forms)
