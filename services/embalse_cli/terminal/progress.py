"""Shows on standard error how long work is going."""

import time
from typing import Self

from rich.console import Console
from rich.text import Text

from embalse.engine.progress import Progress
from embalse.wording.language import translate
from embalse_cli.terminal.table import tell

_LOG_EVERY_SECONDS = 5


class TerminalProgress(Progress):
    """A spinner on a terminal, and elsewhere a line every few seconds."""

    def __init__(self, quiet: bool = False) -> None:
        self._console = Console(stderr=True, quiet=quiet, force_terminal=False if quiet else None)
        self._status = self._console.status(translate("Starting"))
        self._logged = time.monotonic()

    def __enter__(self) -> Self:
        self._status.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def stop(self) -> None:
        self._status.stop()

    tell = staticmethod(tell)

    def say(self, text: str) -> None:
        text = translate(text)
        self._status.update(Text(text))
        if not self._console.is_terminal and time.monotonic() - self._logged > _LOG_EVERY_SECONDS:
            self._logged = time.monotonic()
            self._console.print(text, markup=False, highlight=False)
