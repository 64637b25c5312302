"""Commands that give results out: `show`, `explain` and `export`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from embalse.errors import UsageError
from embalse_cli.terminal.speech import say


class Format(StrEnum):
    TABLE = "table"
    JSONL = "jsonl"
    CSV = "csv"


class FileFormat(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    XLSX = "xlsx"
    PARQUET = "parquet"


def show(
    kind: Annotated[str, typer.Argument(help="A kind of result, `journal` or `rejected`.")],
    key: Annotated[
        list[str] | None, typer.Argument(help="The first fields of its key, in order.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=VALUE", help="Keep these. May be repeated.")
    ] = None,
    first: Annotated[
        str | None, typer.Option("--from", metavar="WHEN", help="The first day, month or year.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="WHEN", help="The last day, month or year.")
    ] = None,
    limit: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    form: Annotated[
        Format, typer.Option("--format", help="A table has the main fields, the others all.")
    ] = Format.TABLE,
) -> None:
    """Print a kind of result, the journal, or the rejections."""
    from itertools import islice

    from embalse.audit.lacks import lacks
    from embalse_cli.systems import running_system, warn_of_loss
    from embalse_cli.terminal import listing
    from embalse_cli.terminal.table import tell

    query = listing.Query(kind, key or [], where or [], first, last)
    with running_system() as system:
        warn_of_loss(system)
        rows = islice(query.rows(system.books), limit)
        if next(query.rows(system.books), None) is None:
            for line in lacks(system.books, kind):
                tell(line)
        if form is Format.TABLE:
            listing.print_rows(query, rows)
        else:
            sys.stdout.writelines(listing.lines(query, rows, as_csv=form is Format.CSV))


def export(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the results.")],
    form: Annotated[
        FileFormat, typer.Option("--format", help="Parquet needs the extra `notebook`.")
    ] = FileFormat.JSONL,
) -> None:
    """Write the results, journal and rejections, with a file for each kind."""
    from embalse.audit import export as folder
    from embalse.engine.system import caught_up
    from embalse_cli.systems import running_system, warn_of_loss
    from embalse_cli.terminal.table import tell

    with running_system() as system:
        lost = warn_of_loss(system)
        behind = not lost and not caught_up(system.status())
        folder.export(system.books, out, form.value)
        if not lost and (behind or not caught_up(system.status())):
            tell(
                "embalse: the services have not caught up, so the files may disagree: "
                "run `embalse status --wait` and export again"
            )
    say(f"Results are in {out}")


def explain(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="A kind of result, or `entry`.")],
    key: Annotated[
        list[str] | None,
        typer.Argument(metavar="KEY...", help="Its key fields in order, or the entry's id."),
    ] = None,
    depth: Annotated[int, typer.Option(min=0, max=10, help="Levels of inputs to open.")] = 2,
    breadth: Annotated[int, typer.Option(min=1, max=2000, help="Inputs to show of each kind.")] = 5,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, as the API does.")] = False,
) -> None:
    """Show the formulas, rules and facts behind a result or entry."""
    from embalse.audit.explain.explainer import explain_entry, explain_result
    from embalse.audit.explain.outline import outline
    from embalse.audit.explain.tree import EntryTree, ResultTree
    from embalse.audit.visibility import Viewer
    from embalse.results.catalog import result_model
    from embalse_cli.systems import audited_system
    from embalse_cli.terminal.table import printable

    fields = ("id",) if kind == "entry" else result_model(kind).KEY
    if key is None or len(key) != len(fields):
        raise UsageError(f"give the whole key: embalse explain {kind} {' '.join(fields).upper()}")
    tree: EntryTree | ResultTree
    with audited_system() as system:
        viewer = Viewer(system.store)
        if kind == "entry":
            tree = explain_entry(system, viewer, key[0], depth, breadth)
        else:
            named = dict(zip(fields, key, strict=True))
            tree = explain_result(system, viewer, kind, named, depth, breadth)
    lines = tree.model_dump_json(indent=2) if as_json else outline(tree)
    print(lines if as_json else "\n".join(map(printable, lines.split("\n"))))


def register(app: typer.Typer) -> None:
    app.command()(show)
    app.command()(export)
    app.command()(explain)
