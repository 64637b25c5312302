"""Prints a report, or writes it to a file."""

import sys
from pathlib import Path

from embalse.audit.reports import Report
from embalse.errors import UsageError
from embalse_cli.terminal.table import print_columns, printable, tell


def give(report: Report, form: str = "table", out: Path | None = None) -> None:
    """Print a report, or write it to a file of the type that its name says."""
    if out is not None:
        write(report, out)
    elif form == "csv":
        sys.stdout.write(report.as_csv())
    elif form == "json":
        print(report.model_dump_json(indent=2))
    else:
        _print_columnss(report)


def write(report: Report, out: Path) -> None:
    try:
        out.write_bytes(report.as_file(out.suffix[1:].lower()))
    except OSError as error:
        raise UsageError(f"cannot write {out}: {error.strerror}") from None
    tell(f"Wrote {out}")


def _print_columnss(report: Report) -> None:
    for number, sheet in enumerate(report.shown_sheets()):
        for line in ["", *sheet.title] if number else sheet.title:
            print(printable(line))
        rows = list(sheet.rows)
        if rows and sheet.totals:
            rows.append([""] * len(sheet.header))
        rows += (["" if cell is None else cell for cell in row] for row in sheet.totals)
        if rows:
            print_columns(sheet.header, rows, indent="  ")
