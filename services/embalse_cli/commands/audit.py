"""Commands that close the books, read them, and check them."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from embalse.errors import EmbalseError, UsageError
from embalse_cli.options import Rules

_SHOWN = 30


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def _known_type(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".xlsx", ".csv", ".json"):
        raise typer.BadParameter("its name must end in .xlsx, .csv or .json")
    return path


Month = Annotated[str, typer.Argument(metavar="MONTH", help="YYYY-MM.")]
Form = Annotated[Format, typer.Option("--format", help="What to print.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_known_type, help="Write a .xlsx, .csv or .json file."),
]
Timeout = Annotated[
    float,
    typer.Option(min=0, metavar="SECONDS", help="How long to wait for a running system to rest."),
]


def close(
    month: Month,
    version: Annotated[str, typer.Option(metavar="TXR", help="TX1, TX2, TXR, TXF, TX3, ...")],
    timeout: Timeout = 300,
) -> None:
    """Freeze a month's statements as a version. Later corrections never alter them."""
    from embalse.audit.closes import close_month
    from embalse.audit.moments import Patience
    from embalse_cli.auditing import audited_system
    from embalse_cli.progress import Progress

    with audited_system() as system, Progress() as progress:
        made, new = close_month(system, month, version, Patience(timeout, progress.settling))
    print(
        f"{made.month} {'is now' if new else 'was already'} closed as {made.settlement}, "
        f"at journal position {made.position}, hash {made.hash}"
    )
    if made.provisional:
        print(f"Entries whose result was still provisional: {len(made.provisional):,}")


def closes(form: Form = Format.TABLE) -> None:
    """List the closes."""
    from embalse.audit import closes as book
    from embalse_cli.auditing import audited_system, give

    with audited_system() as system:
        give(book.Closes(closes=list(map(book.summary, book.closes(system)))), form)


def diff(
    month: Month,
    before: Annotated[str, typer.Argument(help="A version that the month was closed as.")],
    after: Annotated[
        str | None, typer.Argument(help="Another; by default, the open books.")
    ] = None,
    form: Form = Format.TABLE,
    out: Out = None,
) -> None:
    """Show what moved between two closes, and the facts or rules that caused it."""
    from embalse.audit.diff import diff
    from embalse.audit.visibility import Viewer
    from embalse_cli.auditing import audited_system, give
    from embalse_cli.progress import Progress

    with audited_system() as system, Progress() as progress:
        progress.say("Comparing the facts")
        report = diff(system, Viewer(system.store), month, before, after)
    give(report, form, out)


def statement(
    agent: str,
    month: Month,
    version: Annotated[
        str | None, typer.Option(metavar="TXR", help="A close; by default, the open books.")
    ] = None,
    form: Form = Format.TABLE,
    out: Out = None,
) -> None:
    """Show what an agent owes or is owed for a month."""
    from embalse.audit.statements import statement
    from embalse.audit.visibility import Viewer
    from embalse_cli.auditing import audited_system, give

    with audited_system() as system:
        give(statement(system, Viewer(system.store), agent, month, version), form, out)


def balances(
    day: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="Leave out entries for later days.")
    ] = None,
    position: Annotated[
        int | None, typer.Option(metavar="N", help="Leave out entries posted after this one.")
    ] = None,
    form: Form = Format.TABLE,
    out: Out = None,
) -> None:
    """Show each account's balance, now or as of a day or a journal position."""
    from embalse.audit.balances import balances
    from embalse.audit.visibility import Viewer
    from embalse_cli.auditing import audited_system, give

    with audited_system() as system:
        give(balances(system, Viewer(system.store), day, position), form, out)


def what_if(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH]...", help="Files of extra facts.")
    ] = None,
    rules: Rules = None,
    form: Form = Format.TABLE,
    out: Out = None,
) -> None:
    """Apply extra facts or other rules to a copy, and show the change by agent."""
    from embalse.audit.what_if import what_if
    from embalse.xm.files import read_paths
    from embalse_cli.auditing import audited_system, give
    from embalse_cli.progress import Progress
    from embalse_cli.wiring import read_rulebook

    rulebook = None if rules is None else read_rulebook(rules)
    with audited_system() as system, Progress() as progress:
        progress.say("Settling a copy")
        report = what_if(system, read_paths(paths or []), rulebook, progress.settling)
    give(report, form, out)


def reconcile(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables of results, a trsm or an afac.")
    ],
    out: Out = Path("differences.xlsx"),
    tolerance: Annotated[
        str, typer.Option(metavar="AMOUNT", help="Money that is too little to be a difference.")
    ] = "0",
    complete: Annotated[
        bool, typer.Option("--complete", help="A result that only we have is a difference.")
    ] = False,
    kind: Annotated[str | None, typer.Option(help="The kind of result, if in doubt.")] = None,
    year: Annotated[int | None, typer.Option(min=1995, max=2100, help="Of an afac.")] = None,
) -> None:
    """Compare the operator's figures with ours. Exits 1 if any differs."""
    from contextlib import ExitStack

    from embalse.audit.errors import checked
    from embalse.audit.reconcile import COLUMNS, reconcile
    from embalse.facts.fields import Cop
    from embalse.xm.documents import check_paths, find_documents
    from embalse.xm.options import Options
    from embalse_cli.auditing import audited_system, write
    from embalse_cli.progress import Progress
    from embalse_cli.table import print_table, printable

    check_paths(paths)
    if out is None or out.resolve() in [path.resolve() for path in paths]:
        raise UsageError("--out must not be one of the files to compare")
    allowed, options = checked("--tolerance", Cop, tolerance), Options(year=year, kind=kind)
    with audited_system() as system, Progress() as progress, ExitStack() as cleanup:
        progress.say("Comparing")
        documents = find_documents(paths, cleanup)
        report = reconcile(system, documents, options, allowed, complete=complete)
    print(*map(printable, report.summary()), sep="\n")
    if report.differences:
        print_table(COLUMNS, (row.cells() for row in report.differences[:_SHOWN]), indent="  ")
    if len(report.differences) > _SHOWN:
        print(f"  and {len(report.differences) - _SHOWN:,} more")
    write(report, out)
    raise typer.Exit(1 if report.differences else 0)


def verify(timeout: Timeout = 30, form: Form = Format.TABLE) -> None:
    """Check the hash chain, sums, balances and energy. Exits 1 and names the first bad entry."""
    from embalse.audit.moments import Patience
    from embalse.audit.verify import verify
    from embalse_cli.auditing import audited_system, give
    from embalse_cli.progress import Progress

    with audited_system() as system, Progress() as progress:
        progress.say("Reading the journal")
        report = verify(system, Patience(timeout, progress.settling))
    give(report, form)
    if report.first_failure:
        raise EmbalseError(f"the books do not verify: {report.first_failure.message}")


def register(app: typer.Typer) -> None:
    for command in (statement, balances, close, closes, diff, reconcile, what_if, verify):
        app.command()(command)
