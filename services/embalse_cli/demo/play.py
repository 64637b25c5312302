"""Settles the demo at once, streams it day by day, or writes it to a file."""

import tempfile
from datetime import timedelta
from pathlib import Path
from threading import Event

from embalse.audit.export import export, prepare_folder
from embalse.engine.system import System
from embalse.engine.topology import topology
from embalse.rules import Rulebook
from embalse.telemetry.logging import configure_logging
from embalse.transport.embedded.folder import throwaway
from embalse_cli.demo.schedule import arrivals
from embalse_cli.demo.world import World
from embalse_cli.processes.up import run_embedded
from embalse_cli.systems import log_briefly
from embalse_cli.terminal.progress import TerminalProgress
from embalse_cli.terminal.summary import failed, print_summary

_SECONDS_A_DAY = 2
_LIVE_BEFORE_RISK = timedelta(days=3)


def settle(world: World, rulebook: Rulebook, out: Path | None) -> int:
    """Returns the exit status."""
    if out:
        prepare_folder(out)
    log_briefly()
    with throwaway(topology(), rulebook) as system:
        with TerminalProgress() as progress:
            days = arrivals(world)
            system.send(progress.reading(record for _, new, _ in days for record in new))
            system.wait(progress.settling)
            entries = system.books.journal_length()
            corrections = system.send(record for _, _, late in days for record in late)
            system.wait(progress.settling)
        if out:
            export(system.books, out)
        print_summary(system.books)
        adjustments = system.books.journal_length() - entries
        print(f"\n{corrections:,} late corrections added {adjustments:,} entries to the journal.")
        if out:
            print(f"Results are in {out}")
        else:
            print("Run `embalse demo --live` to watch it on the dashboard.")
        return int(failed(system.books))


def stream(world: World, rulebook: Rulebook, host: str, port: int) -> None:
    def feed(system: System, stop: Event) -> None:
        for day, new, late in arrivals(world):
            system.send([*new, *late])
            if stop.wait(_SECONDS_A_DAY if day >= world.risk_day - _LIVE_BEFORE_RISK else 0):
                return
        print("Every day has been sent. The dashboard stays up.", flush=True)

    configure_logging()
    with tempfile.TemporaryDirectory(prefix="embalse-demo-") as folder:
        print(f"To query it with other commands, set EMBALSE_DATA={folder}")
        run_embedded(Path(folder), rulebook, host, port, [feed])


def write(world: World, path: Path) -> None:
    lines = [record.value + b"\n" for _, new, late in arrivals(world) for record in (*new, *late)]
    path.write_bytes(b"".join(lines))
    print(f"{len(lines):,} facts are in {path}")
