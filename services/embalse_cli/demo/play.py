"""Settles the demo at once, streams it day by day, or writes it to a file."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from importlib import import_module
from itertools import count
from pathlib import Path
from pkgutil import iter_modules
from threading import Event

import msgspec

from embalse.audit.export import export, prepare_folder
from embalse.engine.system import System
from embalse.engine.topology import topology
from embalse.facts.record import Record, Source
from embalse.rules import Rulebook
from embalse.telemetry.logging import configure_logging
from embalse.transport.embedded.folder import throwaway
from embalse_cli import demo
from embalse_cli.demo.world import Fact, World
from embalse_cli.processes.up import run_embedded
from embalse_cli.systems import log_briefly
from embalse_cli.terminal.progress import TerminalProgress
from embalse_cli.terminal.speech import say
from embalse_cli.terminal.summary import failed, print_summary

_SECONDS_A_DAY = 2
_LIVE_BEFORE_RISK = timedelta(days=3)

_CORRECTIONS_TAKE = timedelta(days=9)


def all_facts(world: World) -> Iterator[Fact]:
    for found in iter_modules(demo.__path__):
        part = import_module(f"{demo.__name__}.{found.name}")
        if hasattr(part, "facts"):
            yield from part.facts(world)


def is_correction(fact: Fact) -> bool:
    return bool(fact.get("revision")) or fact.get("version") not in (None, "TX1")


def arrivals(world: World) -> list[tuple[date, list[Record], list[Record]]]:
    """Each day, with the facts and the corrections that arrive on it."""
    arriving: dict[date, tuple[list[Fact], list[Fact]]] = defaultdict(lambda: ([], []))
    for fact in all_facts(world):
        day = max(world.first_day, date.fromisoformat(str(fact.get("day", world.first_day))))
        late = is_correction(fact)
        arriving[day + _CORRECTIONS_TAKE if late else day][late].append(fact)
    lines = count(1)

    def records(facts: list[Fact]) -> list[Record]:
        return [Record(msgspec.json.encode(fact), Source("demo", next(lines))) for fact in facts]

    return [(day, records(new), records(late)) for day, (new, late) in sorted(arriving.items())]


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
        say(f"\n{corrections:,} late corrections added {adjustments:,} entries to the journal.")
        if out:
            say(f"Results are in {out}")
        else:
            say("Run `embalse demo --live` to watch it on the dashboard.")
        return int(failed(system.books))


def stream(world: World, rulebook: Rulebook, host: str, port: int) -> None:
    def feed(system: System, stop: Event) -> None:
        for day, new, late in arrivals(world):
            system.send([*new, *late])
            if stop.wait(_SECONDS_A_DAY if day >= world.risk_day - _LIVE_BEFORE_RISK else 0):
                return
        say("Every day has been sent. The dashboard stays up.")

    configure_logging()
    with tempfile.TemporaryDirectory(prefix="embalse-demo-") as folder:
        say(f"To query it with other commands, set EMBALSE_DATA={folder}")
        run_embedded(Path(folder), rulebook, host, port, [feed])


def write(world: World, path: Path) -> None:
    lines = [record.value + b"\n" for _, new, late in arrivals(world) for record in (*new, *late)]
    path.write_bytes(b"".join(lines))
    say(f"{len(lines):,} facts are in {path}")
