"""Dated tables of the operator: Sinergox, pydataxm, SIMEM, and the replies of both APIs.

They come wide, with a column for each hour, or long, with a row for each hour or day.
"""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import islice
from typing import NamedTuple

from embalse.days import HOURS
from embalse.errors import excerpt
from embalse.facts.registry import REGISTRIES
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.ingest.assembly.names import Name
from embalse.ingest.catalog.series import ENTITIES, OFFER, SIMEM_VARIABLES, Series, unit_in
from embalse.ingest.catalog.titles import identify
from embalse.ingest.sources.collector import Collector
from embalse.ingest.sources.operator_headings import (
    DATES,
    PARTS,
    SUBJECT_COLUMNS,
    VALUES,
    check_is_of_system,
    sheet_series,
    subject_columns,
)
from embalse.tabular.errors import FileError, RowError
from embalse.tabular.rows import Row
from embalse.tabular.table import Table
from embalse.tabular.words import fold

_VARIABLES = {fold(name): series for name, series in SIMEM_VARIABLES.items()}
_ENTITIES = {*map(fold, ENTITIES.values()), "ciiu", "area", "subarea", "mercadocomercializacion"}
_SYSTEM_NAMES = {"sistema", "sin", "colombia"}
_TIME_OF_DAY = re.compile(r"[ T](?!0?0:00)\d\d?:\d\d")


def is_operator_table(headings: list[str]) -> bool:
    telling = {*VALUES, "23", "hour23", "valueshour23", "hora23"}.union(*SUBJECT_COLUMNS.values())
    return is_dated(headings) and bool(telling & set(headings))


def is_dated(headings: list[str]) -> bool:
    """Enough for its table, but so may a line of details above the real header be."""
    return bool(set(DATES) & set(headings)) and sum(map(bool, headings)) > 1


def read_operator_table(table: Table, out: Collector) -> None:
    _Report(table, out).read()


class _Place(NamedTuple):
    name: Name | None
    day: date
    hour: int | None
    part: str


class _Report:
    def __init__(self, table: Table, out: Collector) -> None:
        self._table, self._out = table, out
        self._date = table.column(*DATES) or 0
        self._hours = table.hour_columns()
        self._hour = table.column("hora", "periodo", "hour")
        self._value = table.column(*VALUES)
        self._variable = table.column("codigovariable", "variable")
        self._duration = table.column("codigoduracion")
        self._unit = table.column("unidadmedida", "unidaddemedida")
        self._entity = table.column("id", "entity")
        self._version = table.column("version", "valuesversion", "versionliquidacion")
        self._parts = [at for at, name in enumerate(table.headings) if name in PARTS]
        self._subjects = subject_columns(table)
        self._is_timed = table.headings[self._date] == "fechahora" or any(
            _TIME_OF_DAY.search(row.text(self._date)) for row in islice(table.body(), 2000)
        )
        self._first_hour = self._numbered_from() if self._hour is not None else 1
        self._scale = cache(self._find_scale)
        self._name = cache(self._find_name)

    def read(self) -> None:
        table, out = self._table, self._out
        by_variable = self._variable is not None and (self._hours or self._value is not None)
        columns = [] if by_variable else self._columns()
        if not by_variable and not columns:
            return
        used = [self._date, *self._hours, *(at for _, ats in columns for at in ats)]
        needed = 1 + max(*used, self._value or 0, self._version or 0)
        labels = sorted({at for ats in self._subjects.values() for at in ats} | {*self._parts})

        def read_row(row: Row) -> None:
            table.check_width(row, needed)
            for series, ats in self._by_variable(row) if by_variable else columns:
                self._add(series, row, ats)

        def withhold(row: Row) -> None:
            for series, _ in self._by_variable(row) if by_variable else columns:
                if place := self._place(series, row):
                    name, day, hour, part = place
                    out.withhold(series, row.line, name, day, hour=hour, part=part)

        out.each(table.rows([self._date, *labels], self._date), read_row, withhold)

    def _by_variable(self, row: Row) -> list[tuple[Series, Sequence[int]]]:
        variable = row.text(self._variable)
        if not variable:
            raise RowError("the row names no variable")
        if series := _VARIABLES.get(fold(variable)):
            return [(series, self._hours or [self._value or 0])]
        self._out.unused(variable)
        return []

    def _columns(self) -> list[tuple[Series, Sequence[int]]]:
        """Each series that the table holds, with the columns of its values."""
        table, out = self._table, self._out
        found: dict[Series, Sequence[int]] = {}
        if self._hours or self._value is not None:
            if series := sheet_series(table, out):
                found[series] = self._hours or [self._value or 0]
        else:
            labels = {*DATES, *PARTS, "", "version", "regionhidrologica", "codigoduracion"}
            labels.update(*SUBJECT_COLUMNS.values())
            for at in (at for at, name in enumerate(table.headings) if name not in labels):
                named = identify(table.header.text(at))
                if not isinstance(named, Series):
                    out.unused(table.header.text(at))
                elif found.setdefault(named, [at]) != [at]:
                    raise FileError(f"two columns hold {named.name}: keep one", table.header.line)
        return [(series, ats) for series, ats in found.items() if out.wants(series)]

    def _add(self, series: Series, row: Row, columns: Sequence[int]) -> None:
        if place := self._place(series, row):
            name, day, hour, part = place
            cells, version = [row.cell(at) for at in columns], row.text(self._version)
            scale = self._scale(series, columns[0], row.text(self._unit))
            self._out.add(
                series, row.line, name, day, cells, scale, hour=hour, version=version, part=part
            )

    def _place(self, series: Series, row: Row) -> _Place | None:
        """What a row's values are of. None, with a note, if we have no use for them."""
        written = tuple(row.text(at) for at in self._subjects.get(series.subject or "", ()))
        name = self._name(series, fold(row.text(self._entity)), written)
        if isinstance(name, str):
            self._out.unused(name)
            return None
        day, hour = self._when(series, row)
        is_hourly = bool(hour or self._hours)
        if is_hourly == series.daily and series is not OFFER:
            self._out.unused(f"{series.name} by the {'hour' if is_hourly else 'day'}")
            return None
        part = "/".join(fold(row.text(at)) for at in (*self._parts, self._variable))
        return _Place(name, day, hour, part)

    def _when(self, series: Series, row: Row) -> tuple[date, int | None]:
        notation, cell = self._out.notation, row.cell(self._date)
        duration = row.text(self._duration).upper()
        if duration not in ("", "PT1H", "PT60M", "P1D"):
            raise RowError(f"the duration {excerpt(duration)} is not an hour or a day")
        if self._hours or duration == "P1D" or (series.daily and self._hour is None):
            return notation.day(cell), None
        if self._hour is not None:
            text = row.text(self._hour)
            hour = int(text) + 1 - self._first_hour if re.fullmatch(r"\d\d?", text) else 0
            if hour not in HOURS:
                raise RowError(f"{excerpt(text)} is not an hour")
            return notation.day(cell), hour
        return notation.hour(cell) if duration or self._is_timed else (notation.day(cell), None)

    def _numbered_from(self) -> int:
        ends = {row.text(self._hour) for row in self._table.body()} & {"0", "00", "24"}
        if not ends or ("24" in ends and len(ends) > 1):
            raise FileError("its hours may run from 0 to 23 or from 1 to 24: give a whole day")
        return int("24" in ends)

    def _find_name(
        self, series: Series, entity: str, written: tuple[str, ...]
    ) -> Name | str | None:
        """Whom a row is about. Text says why the row is of no use."""
        subject, names = series.subject, tuple(filter(None, written))
        is_system = entity == "sistema" or not written or {*map(fold, names)} & _SYSTEM_NAMES
        if entity in _ENTITIES and entity not in ("sistema", ENTITIES[subject].lower()):
            return f"{series.name} by {entity}"
        if subject is None:
            by_agent = {"codigoagente", "codigosicagente", "codigocomercializador", "agente"}
            is_split = by_agent.union({"recurso", "codigoplanta"}) & {*self._table.headings}
            return f"{series.name} by agent or plant" if is_split else None
        if is_system and subject in REGISTRIES:
            return f"{series.name} with no {subject} named"
        if is_system:
            if not written:
                check_is_of_system(self._table, subject)
            return Name(subject, WHOLE_SYSTEM)
        if not names:
            raise RowError(f"the row names no {subject}")
        if subject in REGISTRIES:
            return Name(subject, names[0], names)
        return Name(subject, _in_capitals(names[0]))

    def _find_scale(self, series: Series, column: int, unit: str) -> Decimal:
        table, sheet = self._table, self._table.sheet
        if unit and not unit_in(unit) and series.field != "cop":
            raise RowError(f"{excerpt(unit)} is not a unit of {series.kind}")
        labels = (table.header.text(column), table.unit_row(column), *table.titles, sheet.name)
        return series.scale(unit, *labels, "" if sheet.label else sheet.document.place.stem)


def _in_capitals(name: str) -> str:
    """Agents and rivers have no registry, so each is given one spelling."""
    letters = unicodedata.normalize("NFKD", " ".join(name.upper().split()).rstrip("."))
    return unicodedata.normalize("NFC", letters.replace("\u0301", "").replace("\u0308", ""))
