"""What the audit commands share: the system that they read, and how they print."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from embalse.audit.reports import Report
from embalse.engine.system import System
from embalse.errors import UsageError
from embalse.facts.editions import Edition
from embalse.ingest.holdings import Holdings
from embalse.ingest.load import SystemHoldings
from embalse.transport.embedded.pipeline import InlineSystem
from embalse_cli.systems import running_system
from embalse_cli.terminal.progress import Progress
from embalse_cli.terminal.table import print_table, printable


class TrialHoldings(Holdings):
    """Knows the system's plants and demand. A later `load` never learns of the files read."""

    def __init__(self, system: System) -> None:
        self._held = SystemHoldings(system)

    def registry(self, kind: str) -> Iterator[tuple[str, Edition]]:
        return self._held.registry(kind)

    def has_demand(self, day: str, of_system: bool) -> bool:
        return self._held.has_demand(day, of_system)


@contextmanager
def audited_system(*, heeds_rules: bool = True) -> Iterator[System]:
    """The running system as it is. A store that nobody is running is first brought up to date."""
    with running_system(heeds_rules=heeds_rules) as system:
        if isinstance(system, InlineSystem):
            with Progress() as progress:
                system.wait(progress.settling)
        yield system


def give(report: Report, form: str = "table", out: Path | None = None) -> None:
    """Print a report, or write it to a file of the type that its name says."""
    if out is not None:
        write(report, out)
    elif form == "csv":
        sys.stdout.write(report.as_csv())
    elif form == "json":
        print(report.model_dump_json(indent=2))
    else:
        _print_tables(report)


def write(report: Report, out: Path) -> None:
    try:
        out.write_bytes(report.as_file(out.suffix[1:].lower()))
    except OSError as error:
        raise UsageError(f"cannot write {out}: {error.strerror}") from None
    print(f"Wrote {out}", file=sys.stderr)


def _print_tables(report: Report) -> None:
    for number, sheet in enumerate(report.sheets()):
        for line in ["", *sheet.title] if number else sheet.title:
            print(printable(line))
        rows = list(sheet.rows)
        if rows and sheet.totals:
            rows.append([""] * len(sheet.header))
        rows += (["" if cell is None else cell for cell in row] for row in sheet.totals)
        if rows:
            print_table(sheet.header, rows, indent="  ")
