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
from zlib import crc32

from embalse.days import BOGOTA, HOURS
from embalse.errors import excerpt
from embalse.facts.registry import REGISTRIES
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.ingest.assembly.names import Name
from embalse.ingest.catalog.series import (
    ENTITIES,
    METERING,
    OFFER,
    SIMEM_VARIABLES,
    Series,
    unit_in,
)
from embalse.ingest.catalog.titles import identify, may_be, narrows, resembled, says_what
from embalse.ingest.sources.collector import Collector
from embalse.ingest.sources.operator_headings import (
    DATES,
    MOMENTS,
    PARTS,
    PUBLISHED,
    RIVER_NAMES,
    SUBJECT_COLUMNS,
    SYSTEM_NAMES,
    VALUES,
    check_is_of_system,
    names_of,
    sheet_series,
    stated_series,
    subject_columns,
)
from embalse.tabular.errors import FileError, RowError
from embalse.tabular.rows import Row
from embalse.tabular.table import Table, hour_number
from embalse.tabular.words import fold

_VARIABLES = {fold(name): series for name, series in SIMEM_VARIABLES.items()}
_ENTITIES = {*map(fold, ENTITIES.values()), "ciiu", "area", "subarea", "mercadocomercializacion"}
_REGIONAL_TOTAL = re.compile(
    r"(agregado|(sub)?total)(region)?(antioquia|caldas|caribe|centro|oriente|valle)"
)
_HOUR_HEADINGS = ("hora", "periodo", "hour", "horadeldia", "he", "h")
_NO_FIGURES = {*DATES, *PUBLISHED, *PARTS, *_HOUR_HEADINGS, "", "version", "regionhidrologica"}
_NO_FIGURES.update(*SUBJECT_COLUMNS.values(), ("codigoduracion", "unnamed0", "index", "id"))
_NO_FIGURES.update(("ano", "anio", "year", "mes", "month", "semana", "diasemana"))
_LAST_SECOND = 2**33
_FIGURE = re.compile(r"[-+$.\s]*\d[\d.,\se+-]*(\s\S+)?$", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"[ T](?!0?0:00)\d\d?:\d\d")


def is_operator_table(headings: list[str]) -> bool:
    telling = set(VALUES).union(*SUBJECT_COLUMNS.values()) & set(headings)
    return is_dated(headings) and (bool(telling) or 23 in map(hour_number, headings))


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
        self._hour = table.column(*_HOUR_HEADINGS)
        self._value = table.column(*VALUES)
        self._variable = table.column("codigovariable", "variable")
        first = next(table.body(), Row(0, []))
        if self._hour is None and hour_number(first.cell(self._variable)) is not None:
            self._hour, self._variable = self._variable, None  # As pandas melts a wide table.
        self._duration = table.column("codigoduracion")
        self._unit = table.column("unidadmedida", "unidaddemedida")
        self._entity = table.column("id", "entity")
        self._version = table.column("version", "valuesversion", "versionliquidacion")
        self._parts = [at for at, name in enumerate(table.headings) if name in PARTS]
        self._subjects = subject_columns(table)
        self._is_timed = table.headings[self._date] in MOMENTS or any(
            _TIME_OF_DAY.search(row.text(self._date)) for row in islice(table.body(), 2000)
        )
        self._first_hour = self._numbered_from() if self._hour is not None else 1
        self._published = table.column(*PUBLISHED)
        self._agent = table.column("codigoagente", "codigosicagente")
        out.traits = {
            "layout": f"{crc32('/'.join(sorted(filter(None, table.headings))).encode()):x}",
            "has_parts": bool(self._parts),
            "by_code": not set(RIVER_NAMES) & set(table.headings),
        }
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
            found = self._by_heading()
        return [(series, ats) for series, ats in found.items() if out.wants(series)]

    def _by_heading(self) -> dict[Series, Sequence[int]]:
        table, found = self._table, dict[Series, Sequence[int]]()
        others = (at for at, name in enumerate(table.headings) if name not in _NO_FIGURES)
        texts = {at: table.header.text(at) for at in others}
        if sole := self._sole_column(texts):
            found[sole[0]] = [sole[1]]
            del texts[sole[1]]
        is_daily = not self._is_timed and self._hour is None and self._duration is None
        for at, text in texts.items():
            named, like = identify(text), resembled(text)
            if isinstance(named, Series) and not self._is_variant(named, text, len(texts)):
                if found.setdefault(named, [at]) != [at]:
                    raise FileError(f"two columns hold {named.name}: keep one", table.header.line)
            elif is_daily and like and not like.daily and like is not OFFER:
                self._out.unused(_daily(like))
            else:
                self._out.unused(text)
        return found

    def _is_variant(self, series: Series, heading: str, columns: int) -> bool:
        """A column headed `Generación`, alone under the title `Generación Ideal`."""
        names = names_of(self._table) if columns == 1 else ()
        return any(narrows(n, heading) and identify(n) not in (None, series) for n in names)

    def _sole_column(self, texts: dict[int, str]) -> tuple[Series, int] | None:
        """The one column of figures, where a title, a name or the flag says more than it does."""
        table, rows = self._table, list(islice(self._table.body(), 200))
        figures = [at for at in texts if any(_FIGURE.match(row.text(at)) for row in rows)]
        named = {at: identify(texts[at]) for at in figures}
        telling = [at for at in figures if says_what(texts[at])] or figures
        if len(telling) != 1 or isinstance(named[at := telling[0]], str):
            return None
        if named[at] is METERING:
            schedules = (one for one in map(identify, names_of(table)) if isinstance(one, Series))
            return next(((one, at) for one in schedules if one.is_schedule), None)
        if named[at]:
            return None
        stated = stated_series(table, self._out)
        if stated is None and says_what(texts[at]):
            stated = sheet_series(table, self._out)
        return (stated, at) if isinstance(stated, Series) and may_be(texts[at], stated) else None

    def _add(self, series: Series, row: Row, columns: Sequence[int]) -> None:
        if place := self._place(series, row):
            name, day, hour, part = place
            cells, version = [row.cell(at) for at in columns], row.text(self._version)
            scale = self._scale(series, columns[0], row.text(self._unit))
            self._out.add(
                series,
                row.line,
                name,
                day,
                cells,
                scale,
                hour=hour,
                version=version,
                part=part,
                published_ns=self._published_ns(row),
            )
            if name and name.subject == "plant" and (agent := row.text(self._agent)):
                self._out.plants.clue(name.written, "agent", day.isoformat(), agent.upper())

    def _published_ns(self, row: Row) -> int:
        if row.cell(self._published) == "":
            return 0
        moment = self._out.notation.moment(row.cell(self._published))
        seconds = int(moment.replace(tzinfo=BOGOTA).timestamp())
        return min(max(seconds, 0), _LAST_SECOND) * 10**9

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
            self._out.unused(f"{series.name} by the hour" if is_hourly else _daily(series))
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
            number = hour_number(row.cell(self._hour))
            hour = 0 if number is None else number + 1 - self._first_hour
            if hour not in HOURS:
                raise RowError(f"{excerpt(row.text(self._hour))} is not an hour")
            if self._is_timed and notation.hour(cell)[1] != 1:
                return notation.hour(cell)
            return notation.day(cell), hour
        return notation.hour(cell) if duration or self._is_timed else (notation.day(cell), None)

    def _numbered_from(self) -> int:
        ends = set(map(hour_number, {row.cell(self._hour) for row in self._table.body()})) & {0, 24}
        if len(ends) != 1:
            raise FileError("its hours may run from 0 to 23 or from 1 to 24: give a whole day")
        return int(24 in ends)

    def _find_name(
        self, series: Series, entity: str, written: tuple[str, ...]
    ) -> Name | str | None:
        """Whom a row is about. Text says why the row is of no use."""
        subject, names = series.subject, tuple(filter(None, written))
        is_system = entity == "sistema" or not written or {*map(fold, names)} & SYSTEM_NAMES
        if entity in _ENTITIES and entity not in ("sistema", ENTITIES[subject].lower()):
            return f"{series.name} by {entity}"
        if subject is None:
            by_agent = {"codigoagente", "codigosicagente", "codigocomercializador", "agente"}
            is_split = by_agent.union({"recurso", "codigoplanta"}) & {*self._table.headings}
            return f"{series.name} by agent or plant" if is_split else None
        if any(_REGIONAL_TOTAL.fullmatch(fold(name)) for name in names):
            return f"{series.name}'s regional totals"
        if is_system and subject in REGISTRIES:
            total = f"{series.name}'s national total"
            return total if written or entity else f"{series.name} with no {subject} named"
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


def _daily(series: Series) -> str:
    what = series.kind.replace("_", " ")
    return (
        f"{series.name} by the day (it holds daily figures, and the {what} is needed by the hour)"
    )


def _in_capitals(name: str) -> str:
    """Agents and rivers have no registry, so each is given one spelling."""
    letters = unicodedata.normalize("NFKD", " ".join(name.upper().split()).rstrip("."))
    return unicodedata.normalize("NFC", letters.replace("\u0301", "").replace("\u0308", ""))
