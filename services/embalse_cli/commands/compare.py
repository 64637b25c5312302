"""Commands that set the books beside something else: `reconcile`, `claim` and `what-if`."""

from pathlib import Path
from typing import Annotated

import typer

from embalse.errors import UsageError
from embalse.ingest.options import Options
from embalse_cli.options import Form, Format, Out, Rules
from embalse_cli.reading import Dates, Mark, reading_options, with_reading_flags
from embalse_cli.terminal.speech import say, worded_for

_SHOWN = 30


def reconcile(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Tables of results, trsm, afac, iMAR."),
    ],
    out: Out = Path("differences.xlsx"),
    tolerance: Annotated[
        str, typer.Option(metavar="AMOUNT", help="Money that is too little to be a difference.")
    ] = "0",
    complete: Annotated[
        bool, typer.Option("--complete", help="A result that only we have is a difference.")
    ] = False,
    kind: Annotated[str | None, typer.Option(help="The kind of result, if several fit.")] = None,
    year: Annotated[
        int | None, typer.Option(min=1995, max=2100, help="Of an afac or iMAR.")
    ] = None,
    dates: Annotated[Dates | None, typer.Option(help="As for `load`.")] = None,
    decimal: Annotated[Mark | None, typer.Option(help="As for `load`.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="As for `load`.")] = None,
) -> None:
    """Compare the operator's figures with ours. Exits 1 if any differs."""
    from dataclasses import replace

    from embalse.audit.errors import checked
    from embalse.audit.reconcile.differences import COLUMNS, reconcile
    from embalse.facts.fields import Cop
    from embalse.tabular.documents import documents_under
    from embalse_cli.systems import audited_system
    from embalse_cli.terminal.progress import TerminalProgress
    from embalse_cli.terminal.reports import write
    from embalse_cli.terminal.table import print_lines, print_table

    if out is None or out.resolve() in [path.resolve() for path in paths]:
        raise UsageError("--out must not be one of the files to compare")
    allowed = checked("--tolerance", Cop, tolerance)
    options = replace(reading_options(year, dates, decimal, encoding), kind=kind)
    with (
        documents_under(paths) as documents,
        audited_system() as system,
        TerminalProgress() as progress,
    ):
        progress.say("Comparing")
        with worded_for(out):
            report = reconcile(system, documents, options, allowed, complete=complete)
    write(report, out)
    print_lines(report.summary())
    if report.differences:
        print_table(COLUMNS, (row.cells() for row in report.differences[:_SHOWN]), indent="  ")
    if len(report.differences) > _SHOWN:
        say(f"  and {len(report.differences) - _SHOWN:,} more")
    raise typer.Exit(1 if report.differences else 0)


def claim(
    agent: str,
    month: Annotated[str, typer.Argument(metavar="MONTH", help="YYYY-MM.")],
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="The operator's figures, as for `reconcile`."),
    ] = None,
    out: Out = Path("claim.xlsx"),
    kind: Annotated[str | None, typer.Option(help="The kind of result, if several fit.")] = None,
    year: Annotated[
        int | None, typer.Option(min=1995, max=2100, help="Of an afac, if its folder does not say.")
    ] = None,
    dates: Annotated[Dates | None, typer.Option(help="As for `load`.")] = None,
    decimal: Annotated[Mark | None, typer.Option(help="As for `load`.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="As for `load`.")] = None,
) -> None:
    """Write a workbook that sets an agent's month beside the operator's, in live formulas."""
    from dataclasses import replace

    from embalse.audit.claim.claim import claim
    from embalse.audit.visibility import Viewer
    from embalse.tabular.documents import documents_under
    from embalse_cli.systems import audited_system
    from embalse_cli.terminal.reports import write
    from embalse_cli.terminal.table import print_lines

    if out is None or out.resolve() in [path.resolve() for path in paths or []]:
        raise UsageError("--out must not be one of the files to compare")
    options = replace(reading_options(year, dates, decimal, encoding), kind=kind)
    with documents_under(paths or []) as documents, audited_system() as system, worded_for(out):
        report = claim(system, Viewer(system.store), agent, month, documents, options)
    write(report, out)
    print_lines(report.summary())


@with_reading_flags
def what_if(
    options: Options,
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH]...", help="Files of extra facts.")
    ] = None,
    rules: Rules = None,
    form: Form = Format.TABLE,
    out: Out = None,
) -> None:
    """Try extra facts or other rules on a copy. It shows the change by agent."""
    from embalse.audit.what_if import what_if
    from embalse.ingest.files import read_files
    from embalse.ingest.holdings import TrialHoldings
    from embalse.ingest.overrides import read_rulebook
    from embalse.tabular.documents import documents_under
    from embalse_cli.systems import audited_system
    from embalse_cli.terminal.progress import TerminalProgress
    from embalse_cli.terminal.reports import give

    rulebook = None if rules is None else read_rulebook(rules)
    with (
        documents_under(paths or []) as documents,
        audited_system(heeds_rules=False) as system,
        TerminalProgress() as progress,
    ):
        extra = list(read_files(documents, options, progress, TrialHoldings(system)))
        progress.say("Settling a copy")
        report = what_if(system, extra, rulebook, progress.settling)
    give(report, form, out)


def register(app: typer.Typer) -> None:
    app.command()(reconcile)
    app.command()(claim)
    app.command()(what_if)
