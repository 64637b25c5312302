"""Commands that take files in: `settle` and `load`."""

from pathlib import Path
from typing import Annotated

import typer

from embalse_cli.options import Rules

Paths = Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")]


def settle(
    paths: Paths,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the results.")],
    rules: Rules = None,
) -> None:
    """Run files through every processor on a throwaway store, then export."""
    from embalse.runtime.embedded.folder import throwaway
    from embalse.xm.files import read_paths
    from embalse_cli.export import export, prepare_folder
    from embalse_cli.progress import Progress
    from embalse_cli.summary import failed, print_summary
    from embalse_cli.wiring import read_rulebook, topology

    rulebook = read_rulebook(rules)
    prepare_folder(out)
    with throwaway(topology(), rulebook) as system:
        with Progress() as progress:
            system.send(progress.reading(read_paths(paths)))
            system.wait(progress.settling)
            progress.say("Writing the results")
            export(system.books, out)
        print_summary(system.books)
        print(f"Results are in {out}")
        raise typer.Exit(1 if failed(system.books) else 0)


def load(paths: Paths) -> None:
    """Send files to the running system."""
    from embalse.xm.files import read_paths
    from embalse_cli.progress import Progress
    from embalse_cli.wiring import open_system

    with open_system() as system, Progress() as progress:
        sent = system.send(progress.reading(read_paths(paths)))
    print(f"Sent {sent:,} facts")


def register(app: typer.Typer) -> None:
    app.command()(settle)
    app.command()(load)
