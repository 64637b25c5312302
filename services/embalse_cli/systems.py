"""The system that a command works on for a moment: the running one, or a throwaway one."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from embalse.engine.system import System
from embalse.rules import Rulebook
from embalse.telemetry.logging import configure_logging
from embalse.transport.embedded.folder import throwaway
from embalse.transport.embedded.pipeline import InlineSystem
from embalse.transport.systems import open_system, read_rulebook, topology
from embalse_cli.failures import wants_tracebacks
from embalse_cli.options import RULES_VARIABLE
from embalse_cli.reading import tell


@contextmanager
def throwaway_system(rulebook: Rulebook) -> Iterator[InlineSystem]:
    _log_briefly()
    with throwaway(topology(), rulebook) as system:
        yield system


@contextmanager
def running_system(*, adopts_rules: bool = False, heeds_rules: bool = True) -> Iterator[System]:
    """`adopts_rules` puts `--rules` in force, unless a worker holds the store.

    Rules that are not in force get a warning, since a command that reads must not change the books.
    """
    _log_briefly()
    path = os.environ.get(RULES_VARIABLE) if heeds_rules else None
    rulebook = read_rulebook(Path(path)) if path else None
    with open_system() as system:
        if rulebook is None or rulebook.id == system.store.rulebook().id:
            yield system
        elif adopts_rules and isinstance(system, InlineSystem):
            tell(f"The rules in {path} are now in force, for earlier facts too")
            yield InlineSystem(system.store, system.topology, rulebook)
        else:
            tell(
                f"warning: the rules in {path} are not those in force, and are not used. Start "
                "`embalse up` or `embalse run` with them, or try them with `embalse what-if`"
            )
            yield system


def _log_briefly() -> None:
    """Only what went wrong, on standard error, and its traceback only if the user asks."""
    configure_logging()
    if not wants_tracebacks():
        [handler] = logging.getLogger().handlers
        handler.setLevel(logging.WARNING)
        handler.addFilter(_without_traceback)


def _without_traceback(record: logging.LogRecord) -> bool:
    record.exc_info = None
    if isinstance(record.msg, dict):  # As structlog hands its events over.
        record.msg.pop("exc_info", None)
    return True
