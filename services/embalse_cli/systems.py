"""The system that a command works on for a moment."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from embalse.engine.system import System
from embalse.ingest.overrides import read_rulebook
from embalse.telemetry.logging import configure_logging
from embalse.transport.embedded.pipeline import InlineSystem
from embalse.transport.systems import open_system
from embalse_cli.failures import wants_tracebacks
from embalse_cli.options import RULES_VARIABLE
from embalse_cli.terminal.progress import TerminalProgress
from embalse_cli.terminal.table import tell


@contextmanager
def running_system(*, adopts_rules: bool = False, heeds_rules: bool = True) -> Iterator[System]:
    """`adopts_rules` puts `--rules` in force, unless a worker holds the store.

    Rules that are not in force get a warning, since a command that reads must not change the books.
    """
    log_briefly()
    path = os.environ.get(RULES_VARIABLE) if heeds_rules else None
    rulebook = read_rulebook(Path(path)) if path else None
    with open_system() as system:
        if rulebook is None or rulebook.id == system.store.rulebook().id:
            yield system
        elif adopts_rules and not system.has_worker:
            tell(f"The rules in {path} are now in force, for earlier facts too")
            yield InlineSystem(system.store, system.topology, rulebook)
        else:
            tell(
                f"warning: the rules in {path} are not those in force, and are not used. Start "
                "`embalse up` or `embalse run` with them, or try them with `embalse what-if`"
            )
            yield system


@contextmanager
def audited_system(*, heeds_rules: bool = True) -> Iterator[System]:
    """The running system as it is. A store that nobody is running is first brought up to date."""
    with running_system(heeds_rules=heeds_rules) as system:
        if not system.has_worker:
            with TerminalProgress() as progress:
                system.wait(progress.settling)
        warn_of_loss(system)
        yield system


def warn_of_loss(system: System) -> bool:
    """Old books can still be read, since they may be all that is left. Returns whether they are."""
    if loss := system.soundness().loss:
        tell(f"warning: these books are out of date. {loss}")
    return bool(loss)


def log_briefly() -> None:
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
