"""`explain`: how a result or an entry was made."""

from typing import Annotated

import typer

from embalse.errors import UsageError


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
    app.command()(explain)
