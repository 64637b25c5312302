"""Holds what the tables of one run say, on disk, until all of them have been read.

A day's hours, a plant's units and the plant's own registration may come anywhere in any file.
Sorting them in a temporary SQLite database keeps memory flat, and lets a file that proves to be
ambiguous or truncated be withdrawn whole.
"""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import PurePath
from typing import Any, NamedTuple

from embalse.facts.record import Record, Source
from embalse.ingest.assembly.names import Name
from embalse.ingest.catalog.series import Series
from embalse.tabular.documents import Document
from embalse.tabular.errors import FileError

_SCHEMA = """
PRAGMA journal_mode = OFF;
CREATE TABLE readings (
    kind, day, name, origin, version, part, hour, amounts, start_stop_cop, line, published_ns
);
CREATE TABLE records (source, line, value, refusal, name);
CREATE TABLE codes (name INTEGER PRIMARY KEY, code);
"""

REJECTED = "rejected"
"""The `version` of a reading that marks the place of a rejected row, whose own may be illegible."""


@dataclass(eq=False)
class Origin:
    """One series of one sheet."""

    document: Document
    source: str
    series: Series
    layout: str = ""
    """Stands for its headings, where rows of tables with the same ones may be put together."""
    has_parts: bool = False
    """A column tells its addends apart: markets, fuels or units."""
    by_code: bool = False
    """It gives its subjects' codes, and not their names."""
    has_rejections: bool = False
    downloaded: tuple[int, str] | None = None
    """For one that is no file of this run, when its file was saved, and that file's name."""

    @classmethod
    def recalled(
        cls, source: str, series: Series, downloaded: tuple[int, str], layout: str = ""
    ) -> "Origin":
        """Stands for a file that an earlier load read."""
        document = Document(f"{source} of {downloaded}", PurePath(source), 0, BytesIO)
        return cls(document, source, series, layout, downloaded=downloaded)


class Reading(NamedTuple):
    origin: Origin
    version: str | None
    part: str
    """Which addend of its subject's value it is: a unit, a market, a fuel."""
    hour: int | None
    amounts: str
    """One or 24 decimals, separated by commas. An empty one is unknown."""
    start_stop_cop: str | None
    line: int
    published_ns: int = 0
    """When the operator published the row, if it says."""


class Staging:
    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.executescript(_SCHEMA)
        self._origins: dict[Origin, int] = {}
        self._names: dict[Name | None, int] = {None: 0}

    def close(self) -> None:
        self._database.close()

    @property
    def origins(self) -> list[Origin]:
        return list(self._origins)

    @property
    def names(self) -> list[Name]:
        return [name for name in self._names if name]

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        marks = {table: self.size(table) for table in ("readings", "records")}
        origins, names = dict(self._origins), dict(self._names)
        try:
            yield
        except FileError:
            for table, mark in marks.items():
                self._database.execute(f"DELETE FROM {table} WHERE rowid > ?", (mark,))
            self._origins, self._names = origins, names
            raise

    def size(self, table: str = "records") -> int:
        return int(self._database.execute(f"SELECT max(rowid) FROM {table}").fetchone()[0] or 0)

    def add_reading(self, name: Name | None, day: str, reading: Reading) -> None:
        origin = self._origins.setdefault(reading.origin, len(self._origins))
        self._database.execute(
            "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (reading.origin.series.kind, day, self._number(name), origin, *reading[1:]),
        )

    def add_record(self, record: Record, name: Name | None = None) -> None:
        """With `name`, the record's subject is still to be resolved."""
        source = record.source
        self._database.execute(
            "INSERT INTO records VALUES (?, ?, ?, ?, ?)",
            (source.name, source.position, record.value, record.refusal, self._number(name)),
        )

    def set_codes(self, codes: Mapping[Name, str]) -> None:
        """Any other name is its own code."""
        rows = (
            (number, name and codes.get(name, name.written)) for name, number in self._names.items()
        )
        self._database.executemany("INSERT INTO codes VALUES (?, ?)", rows)

    def records(self, after: int, last: int) -> Iterator[tuple[Record, Name | None]]:
        names = list(self._names)
        query = "SELECT * FROM records WHERE rowid > ? AND rowid <= ? ORDER BY rowid"
        for source, line, value, refusal, name in self._database.execute(query, (after, last)):
            yield Record(value, Source(source, line), refusal), names[name]

    def readings(self) -> Iterator[tuple[tuple[str, str, str | None], Reading]]:
        """Every reading with its kind, day and code, in order of those and then of arrival."""
        origins = self.origins
        for kind, day, code, origin, *rest in self._database.execute(
            "SELECT kind, day, code, origin, version, part, hour, amounts, start_stop_cop, line, "
            "published_ns FROM readings JOIN codes USING (name) "
            "ORDER BY kind, day, code, readings.rowid"
        ):
            yield (kind, day, code), Reading(origins[origin], *rest)

    def by_day(self, *series: Series) -> Iterator[tuple[str, Name, Reading]]:
        """The readings of some series that have a subject, in order of day."""
        origins, names = self.origins, list(self._names)
        wanted = ",".join(str(at) for at, origin in enumerate(origins) if origin.series in series)
        for day, number, origin, *rest in self._database.execute(
            "SELECT day, name, origin, version, part, hour, amounts, start_stop_cop, line "
            f"FROM readings WHERE origin IN ({wanted}) ORDER BY day"
        ):
            if name := names[number]:
                yield day, name, Reading(origins[origin], *rest)

    def coverage(self, kind: str) -> Iterator[tuple[Origin, Name, set[str]]]:
        """The days on which each origin of a kind speaks of each name."""
        origins, names = self.origins, list(self._names)
        rows: Iterable[Any] = self._database.execute(
            "SELECT origin, name, group_concat(DISTINCT day) FROM readings "
            "WHERE kind = ? GROUP BY origin, name",
            (kind,),
        )
        for origin, number, days in rows:
            if name := names[number]:
                yield origins[origin], name, set(days.split(","))

    def _number(self, name: Name | None) -> int:
        return self._names.setdefault(name, len(self._names))
