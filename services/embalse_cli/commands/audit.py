"""Commands that close the books, read them, and check them."""

from typing import Annotated

import typer

from embalse.errors import EmbalseError
from embalse_cli.options import Form, Format, Out
from embalse_cli.terminal.speech import say

Month = Annotated[str, typer.Argument(metavar="MONTH", help="YYYY-MM.")]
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
    from embalse.audit.moments import Patience
    from embalse.audit.statements.closes import close_month
    from embalse_cli.systems import audited_system
    from embalse_cli.terminal.progress import TerminalProgress
    from embalse_cli.terminal.summary import print_findings

    with audited_system() as system, TerminalProgress() as progress:
        made, new = close_month(system, month, version, Patience(timeout, progress.settling))
        progress.stop()
        print_findings(system.books)
    say(
        f"{made.month} {'is now' if new else 'was already'} closed as {made.settlement}, "
        f"at journal position {made.position}, hash {made.hash}"
    )
    if provisional := made.provisional_entries():
        say(f"Entries whose result was still provisional: {len(provisional):,}")
    if made.unposted:
        say(f"Results that had no amount yet, for want of an input: {made.unposted:,}")


def closes(form: Form = Format.TABLE) -> None:
    """List the closes."""
    from embalse.audit.statements import closes as book
    from embalse_cli.systems import audited_system
    from embalse_cli.terminal.reports import give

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
    """Show what moved between two closes, and why."""
    from embalse.audit.statements.diff import diff
    from embalse.audit.visibility import Viewer
    from embalse_cli.systems import audited_system
    from embalse_cli.terminal.progress import TerminalProgress
    from embalse_cli.terminal.reports import give

    with audited_system() as system, TerminalProgress() as progress:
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
    from embalse.audit.statements.statement import statement
    from embalse.audit.visibility import Viewer
    from embalse_cli.systems import audited_system
    from embalse_cli.terminal.reports import give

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
    """Show balances, now or as of a day or a journal position."""
    from embalse.audit.statements.balances import balances
    from embalse.audit.visibility import Viewer
    from embalse_cli.systems import audited_system
    from embalse_cli.terminal.reports import give

    with audited_system() as system:
        give(balances(system, Viewer(system.store), day, position), form, out)


def accept(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="The kind of the fact.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why the value is right.")],
    key: Annotated[
        list[str] | None, typer.Argument(metavar="KEY...", help="Its key fields, in order.")
    ] = None,
    every: Annotated[
        bool, typer.Option("--all", help="Accept every fact whose key begins so.")
    ] = False,
    timeout: Timeout = 300,
) -> None:
    """Release a held value, or dismiss a warning about its size. It is kept as a fact."""
    from embalse.audit.acceptance import accept, key_fields_of
    from embalse.audit.moments import Patience
    from embalse_cli.systems import audited_system
    from embalse_cli.terminal.progress import TerminalProgress
    from embalse_cli.terminal.table import print_lines

    where = key_fields_of(kind, key or [])
    with audited_system() as system, TerminalProgress() as progress:
        patience = Patience(timeout, progress.settling)
        done = accept(
            system, kind, where, reason, by="embalse accept", patience=patience, every=every
        )
    print_lines(f"Accepted {kind} {one.about}: {one.problem}" for one in done.findings[:10])
    state = (
        "They are settled"
        if done.settled
        else "`embalse status --wait` returns when they are settled"
    )
    say(f"Accepted: {len(done.findings):,}. {state}")


def verify(
    timeout: Timeout = 30,
    form: Form = Format.TABLE,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Also settle the facts afresh, and compare.")
    ] = False,
) -> None:
    """Check the hash chain, sums, balances and energy. Exits 1 and names the first bad entry."""
    from embalse.audit.moments import Patience
    from embalse.audit.verify import verify
    from embalse_cli.systems import audited_system
    from embalse_cli.terminal.progress import TerminalProgress
    from embalse_cli.terminal.reports import give

    with audited_system() as system, TerminalProgress() as progress:
        progress.say("Reading the journal")
        report = verify(system, Patience(timeout, progress.settling), recompute)
    give(report, form)
    if report.first_failure:
        raise EmbalseError(f"the books do not verify: {report.first_failure.message}")


def register(app: typer.Typer) -> None:
    for command in (statement, balances, close, closes, diff, accept, verify):
        app.command()(command)
