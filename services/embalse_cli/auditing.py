"""What the audit commands share: the system that they read, and how they print."""

from collections.abc import Iterator
from contextlib import contextmanager

from embalse.runtime.embedded.pipeline import InlineSystem
from embalse.runtime.system import System
from embalse_cli.progress import Progress
from embalse_cli.wiring import open_system


@contextmanager
def audited_system() -> Iterator[System]:
    """The running system as it is. A store that nobody is running is first brought up to date."""
    with open_system() as system:
        if isinstance(system, InlineSystem):
            with Progress() as progress:
                system.wait(progress.settling)
        yield system
