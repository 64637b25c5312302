"""What every command shares: its place in the help, `--rules`, `--lang`, and a closed pipe."""

import os
import signal
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from embalse.wording.language import VARIABLE, configured, read_language, speaking

SECTIONS = {
    "Start here": ("demo", "settle", "up", "load", "status"),
    "Results": ("show", "explain", "export", "statement", "claim", "balances", "edaptm-forms"),
    "Audit": ("verify", "accept", "close", "closes", "diff", "reconcile", "what-if", "rules"),
    "Files": ("convert", "template", "pull"),
    "Deployment": ("topics", "run", "rebuild", "token"),
}
_SHARED = "--rules", "--lang"


def language_asked(lang: str | None) -> str:
    """It is kept in the variable, for the message that a failure ends with."""
    if lang is not None:
        os.environ[VARIABLE] = read_language(lang, "--lang")
    return configured()


class CommandGroup(TyperGroup):
    # Typer has moved the classes of these arguments between its releases, hence `Any`.

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, _shared_first(args))

    def invoke(self, ctx: Any) -> Any:
        try:
            try:
                with speaking(language_asked(ctx.params["lang"])):
                    return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except BrokenPipeError:
            # Python flushes once more as it ends. The status is what `cat | head` would have.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(128 + signal.SIGPIPE) from None

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        placed = {name for names in SECTIONS.values() for name in names}
        others = tuple(name for name in self.commands if name not in placed)
        width = max(map(len, self.commands))
        for title, names in (SECTIONS | {"Other commands": others}).items():
            if names:
                with formatter.section(title):
                    formatter.write_dl([(name.ljust(width), self._summary(name)) for name in names])

    def _summary(self, name: str) -> str:
        return self.commands[name].get_short_help_str(limit=sys.maxsize)


def _shared_first(args: list[str]) -> list[str]:
    """`--rules FILE` and `--lang es` may follow any command, and mean the same as before it."""
    moved: list[str] = []
    rest: list[str] = []
    words = iter(args)
    for word in words:
        if word == "--":
            rest += [word, *words]
        elif word in _SHARED:
            value = next(words, None)
            if value is None:
                return [word]  # The parser will say what it lacks.
            moved += [word, value]
        else:
            (moved if word.partition("=")[0] in _SHARED else rest).append(word)
    return moved + rest
