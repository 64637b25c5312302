"""Finds the files under some paths and reads the records in them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from embalse.errors import UsageError
from embalse.facts.record import Record, Source


def read_paths(paths: Sequence[Path]) -> Iterator[Record]:
    for path in paths:
        if not path.exists():
            raise UsageError(f"{path} does not exist")
    for path in paths:
        for file in sorted(path.rglob("*.jsonl")) if path.is_dir() else [path]:
            with file.open("rb") as lines:
                for number, line in enumerate(lines, start=1):
                    if line.strip():
                        yield Record(line.rstrip(b"\r\n"), Source(str(file), number))
