"""Commands that take files in: `settle`, `load`, `convert` and `template`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from embalse.errors import UsageError
from embalse.ingest.options import Options
from embalse_cli.options import Rules
from embalse_cli.reading import with_reading_flags
from embalse_cli.terminal.speech import say
from embalse_cli.terminal.table import print_lines, tell

Paths = Annotated[
    list[Path],
    typer.Argument(metavar="PATH...", help="Files, folders or zip archives; - is standard input."),
]


@with_reading_flags
def settle(
    options: Options,
    paths: Paths,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the results.")],
    rules: Rules = None,
) -> None:
    """Settle files on a throwaway store, and export the results."""
    from embalse.audit.export import export, prepare_folder
    from embalse.audit.lacks import lacks
    from embalse.ingest.overrides import read_rulebook
    from embalse.settlement import settled
    from embalse.tabular.documents import check_exist
    from embalse_cli.systems import log_briefly
    from embalse_cli.terminal.progress import TerminalProgress
    from embalse_cli.terminal.summary import failed, print_summary

    rulebook = read_rulebook(rules)
    check_exist(paths)
    prepare_folder(out)
    log_briefly()
    with TerminalProgress() as progress, settled(paths, options, rulebook, progress) as system:
        progress.say("Writing the results")
        export(system.books, out)
        progress.stop()
        print_summary(system.books)
        print_lines(lacks(system.books))
        say(f"Results are in {out}")
        raise typer.Exit(1 if failed(system.books) else 0)


@with_reading_flags
def load(
    options: Options,
    paths: Paths,
    wait: Annotated[
        bool, typer.Option("--wait", help="Return once they are settled, and report on them.")
    ] = False,
    rules: Rules = None,  # For the help: `running_system` reads it.
) -> None:
    """Send files to the running system. If none is running, settle them in the embedded one."""
    from embalse.audit.lacks import lacks
    from embalse.ingest.files import read_files
    from embalse.ingest.holdings import SystemHoldings
    from embalse.ingest.load import Load
    from embalse.tabular.documents import documents_under
    from embalse_cli.systems import running_system
    from embalse_cli.terminal.progress import TerminalProgress

    with (
        documents_under(paths) as documents,
        running_system(adopts_rules=True) as system,
        TerminalProgress() as progress,
    ):
        records = read_files(documents, options, progress, SystemHoldings(system, progress))
        sent = Load(progress)
        settled = sent.send(system, records, wait)
        faulty = settled and system.books.has_faults()
        lacking = list(lacks(system.books)) if settled else []
    say(f"Facts sent: {sent.passed:,}. Rejected: {sent.rejected:,}")
    print_lines(sent.remarks)
    if settled:
        say("The rest are settled" if sent.held else "They are settled")
    else:
        say("`embalse status --wait` returns when they are settled")
    print_lines(lacking)
    if faulty:
        tell("Some calculations have failed: `embalse status` lists them")
    raise typer.Exit(1 if sent.rejected or sent.held or faulty else 0)


@with_reading_flags
def convert(options: Options, paths: Paths) -> None:
    """Print the facts in files as JSON Lines. Remarks and rejections go to standard error."""
    from embalse.ingest.files import read_files
    from embalse.ingest.load import Load
    from embalse.tabular.documents import documents_under
    from embalse_cli.terminal.progress import TerminalProgress

    # A spinner would be drawn over the facts.
    with (
        documents_under(paths) as documents,
        TerminalProgress(quiet=sys.stdout.isatty()) as progress,
    ):
        sent = Load(progress)
        records = sent.checked(read_files(documents, options, progress), keep_bad=False)
        sys.stdout.buffer.writelines(record.value + b"\n" for record in records)
    if sent.rejected:
        tell(f"Rejected: {sent.rejected:,}")
        raise typer.Exit(1)


def template(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="A kind of fact, such as metering.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new .csv or .xlsx file to write.")
    ] = None,
) -> None:
    """Write an empty table for one kind of fact. Without --out, print it as CSV."""
    from embalse.ingest.sources.fact_tables import check_kind
    from embalse.ingest.template import csv_template, describe, write_workbook_template

    check_kind(kind)
    if out is None:
        print(csv_template(kind), end="", flush=True)
    elif out.suffix.lower() not in (".csv", ".xlsx"):
        raise UsageError(f"--out {out} must end in .csv or .xlsx")
    elif out.exists():
        raise UsageError(f"{out} exists, and a template would erase what it holds")
    elif out.suffix.lower() == ".csv":
        out.write_text(csv_template(kind), encoding="utf-8")
    else:
        with out.open("wb") as file:
            write_workbook_template(kind, file)
    for name, how in describe(kind):
        tell(f"{name}: {how}")


def register(app: typer.Typer) -> None:
    for command in (settle, load, convert, template):
        app.command()(command)
