"""The `embalse` command."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Annotated

import typer

from embalse.batches import collect_seldom
from embalse_cli import commands, failures
from embalse_cli.command_group import CommandGroup
from embalse_cli.options import RULES_VARIABLE, Rules
from embalse_cli.processes.signals import exit_on_sigterm

app = typer.Typer(
    cls=CommandGroup,
    add_completion=False,
    no_args_is_help=True,
    # Rich's help and tracebacks would double the start-up time, and print local variables.
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(version("embalse"))
        except PackageNotFoundError:
            print("unknown: it runs from a source folder, and is not installed")
        raise typer.Exit


@app.callback()
def embalse(
    rules: Rules = None,
    lang: Annotated[
        str | None,
        typer.Option(
            metavar="en|es",
            help="The language of what is printed for people, before or after the command. "
            "EMBALSE_LANG does the same.",
        ),
    ] = None,  # `CommandGroup` reads it.
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Settlement for Colombia's wholesale electricity market.

    With EMBALSE_KAFKA and EMBALSE_REDIS set, commands use those servers. Otherwise they use the
    embedded system in EMBALSE_DATA. Exit status: 0 done, 1 something was rejected or a check
    failed, 2 wrong usage.
    """
    if rules is not None:
        os.environ[RULES_VARIABLE] = str(rules)


for module in iter_modules(commands.__path__):
    import_module(f"{commands.__name__}.{module.name}").register(app)


def _prepare_streams() -> None:
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # The shell closed it.
            setattr(sys, name, Path(os.devnull).open("r+"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A pipe or a file gets UTF-8 whatever the locale, as JSON Lines and TOML require.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def main() -> None:
    collect_seldom()
    # The last collection would take apart what the end of the process frees at once.
    atexit.register(gc.freeze)
    # Services set handlers of their own.
    exit_on_sigterm()
    _prepare_streams()
    try:
        app(prog_name="embalse")
    except Exception as error:
        message, status = failures.describe(error)
        print(f"embalse: {failures.worded(message)}", file=sys.stderr)
        sys.exit(status)
