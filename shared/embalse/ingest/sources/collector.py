"""What a reader of one sheet hands its findings to."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import lru_cache
from statistics import median_high
from typing import Any

from embalse.days import HOURS_PER_DAY
from embalse.errors import excerpt
from embalse.facts.record import Record, Source
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.ingest.assembly.idle_days import PARTIAL_BELOW
from embalse.ingest.assembly.names import Name
from embalse.ingest.assembly.plant_list import Mentions
from embalse.ingest.assembly.staging import REJECTED, Origin, Reading, Staging
from embalse.ingest.catalog.series import (
    AVAILABILITY,
    CAPACITY,
    DEMAND,
    INFLOW,
    LEVEL,
    METERING,
    Series,
)
from embalse.ingest.errors import NoSeriesError
from embalse.ingest.options import Options
from embalse.ingest.remarks import Remarks, some
from embalse.quantities import EXACT
from embalse.tabular.errors import RowError
from embalse.tabular.notation import Notation, decimal_text
from embalse.tabular.rows import NULL, Cell, Row, Sheet
from embalse.tabular.words import fold

MAX_LISTED = 1000
SLIGHTLY_BELOW_ZERO_KWH = {LEVEL: -(10**8), INFLOW: -(10**7)}
"""A reservoir may fall under its minimum level, and some inflows are found by subtraction."""

_ENERGY_KINDS = (METERING.kind, DEMAND.kind)
_EMPTY = "rows that have no value, and give no fact: {}"
_NEGATIVE = "negative volumes or inflows, as XM sometimes publishes, are taken as zero: {}"
_BLANK = (
    "warning: blank hours of real availability are taken as unknown: {}. XM writes zero as a "
    "blank in other series; --blank-as-zero reads these so"
)
_CHANGED = (
    "warning: the capacity of {} changes, and the list of plants takes only the last. Send "
    "`plant` facts with `from` for each"
)
_ZEROED = "blank hours of real availability are taken as zero: {}"
_VERSION = re.compile(r"TX([RF]|[1-9][0-9]{0,3})")


class Collector:
    def __init__(self, sheet: Sheet, options: Options, staging: Staging, alone: bool) -> None:
        self.sheet = sheet
        self.options = options
        self.alone = alone
        """It is the only table file of the run, so a flag must be meant for it."""
        self.notation = Notation(sheet, options)
        self.plants = Mentions(sheet.source)
        self.traits: dict[str, Any] = {}
        """What the reader knows of its table, as fields of an `Origin`."""
        self._staging = staging
        # A price or an availability is mostly the same for hour after hour.
        self._amount = lru_cache(maxsize=256, typed=True)(self._read_amount)
        self._origins: dict[Series, Origin] = {}
        self._totals: dict[Series, dict[tuple[date, str | None], float]] = {}
        self._last_hours: Counter[tuple[Series, date]] = Counter()
        self._remarks: list[str] = []
        self._names: list[tuple[str, str]] = []
        self._unused: dict[str, None] = {}
        self._passed_over: set[int] = set()
        self._counts: Counter[str] = Counter()

    def note(self, remark: str) -> None:
        self._remarks.append(remark)

    def name(self, remark: str, name: str) -> None:
        """A remark that is made once, with the first few names in place of its `{}`."""
        self._names.append((remark, name))

    def unused(self, series: str) -> None:
        if len(self._unused) < MAX_LISTED:
            self._unused[series[:120]] = None

    def pass_over(self, *lines: int) -> None:
        """Rows that were taken for totals or notes. The user is told which."""
        self._passed_over.update(lines if len(self._passed_over) < MAX_LISTED else ())

    def wants(self, series: Series) -> bool:
        if series.is_schedule and not self.options.schedule_as_metering:
            self.unused("a schedule (--schedule-as-metering takes it for metering)")
            return False
        return True

    def each(
        self,
        rows: Iterable[Row],
        read: Callable[[Row], None],
        withhold: Callable[[Row], None] = lambda row: None,
    ) -> None:
        """Read rows. One for which `read` raises RowError is refused, and given to `withhold`."""
        for row in rows:
            try:
                read(row)
            except RowError as error:
                self.record(row.line, row.original(), refusal=str(error))
                self._counts["rejected"] += 1
                with suppress(RowError):
                    withhold(row)

    def record(
        self, line: int, value: bytes, name: Name | None = None, refusal: str | None = None
    ) -> None:
        self._counts["records"] += 1
        self._staging.add_record(Record(value, Source(self.sheet.source, line), refusal), name)

    def add(
        self,
        series: Series,
        line: int,
        name: Name | None,
        day: date,
        cells: Sequence[Cell],
        scale: Decimal,
        *,
        hour: int | None = None,
        version: str | None = None,
        part: str = "",
        start_stop_cop: Decimal | None = None,
        published_ns: int = 0,
    ) -> None:
        """One value or 24 of a series. Raises RowError."""
        version = None if series.is_schedule else _version(version)
        idle = series.blank_is_zero and name is not None and name.written != WHOLE_SYSTEM
        if series is AVAILABILITY and (blanks := cells.count("")):
            idle = self.options.blank_as_zero
            self._counts[_ZEROED if idle else _BLANK] += blanks
        amounts: list[str] = []
        try:
            for cell in cells:
                amounts.append("0" if idle and cell == "" else self._amount(cell, scale))
        except RowError as error:
            where = f"hour {len(amounts) + 1}: " if len(cells) > 1 else ""
            raise RowError(f"{where}{error}") from None
        if series is CAPACITY and name:
            self._add_capacity(name.written, day, amounts[0])
            return
        least = SLIGHTLY_BELOW_ZERO_KWH.get(series)
        if least and amounts[0].startswith("-") and Decimal(amounts[0]) >= least:
            amounts[0] = "0"
            self._counts[_NEGATIVE] += 1
        start = None if start_stop_cop is None else str(start_stop_cop)
        origin, addend = self._origin(series), _addend(name, part)
        reading = Reading(
            origin, version, addend, hour, ",".join(amounts), start, line, published_ns
        )
        self._staging.add_reading(name, day.isoformat(), reading)
        self._tally(series, day, version, amounts)
        stated = [at for at, cell in enumerate(cells, start=1) if cell not in ("", NULL)]
        if stated:
            last = stated[-1] if len(cells) > 1 else hour or HOURS_PER_DAY
            self._last_hours[series, day] = max(last, self._last_hours[series, day])

    def withhold(
        self,
        series: Series,
        line: int,
        name: Name | None,
        day: date,
        *,
        hour: int | None = None,
        part: str = "",
    ) -> None:
        """Mark a rejected row's place, so that the other addends do not pass for the whole sum."""
        if series is CAPACITY:
            return
        reading = Reading(self._origin(series), REJECTED, _addend(name, part), hour, "", None, line)
        self._staging.add_reading(name, day.isoformat(), reading)

    def finish(self, remarks: Remarks) -> None:
        """Raises NoSeriesError if all that the sheet held was of no use."""
        source = self.sheet.source
        if not (self._origins or self._counts["records"] or self.plants.rows or self.plants.clues):
            if self._unused:
                raise NoSeriesError(some(self._unused))
            self.note("it has no rows of data")
        if self._unused:
            remarks.unused.setdefault(source, {}).update(self._unused)
        if passed_over := sorted(self._passed_over):
            lines = ", ".join(map(str, passed_over[:10])) + (", ..." if passed_over[10:] else "")
            self.note(f"passed over as totals or notes: line {lines}")
        for remark in filter(self._counts.get, (_EMPTY, _NEGATIVE, _BLANK, _ZEROED)):
            remarks.count(source, remark, self._counts[remark])
        for series, day in self._last_hours:
            remarks.days.setdefault(series.kind, set()).add(day.isoformat())
        for series in self._totals:
            self._check_last_days(series)
            if series.caveat:
                self.note(series.caveat)
        for remark in self._remarks:
            remarks.note(source, remark)
        for remark, name in self._names:
            remarks.name(source, remark, name)
        for origin in self._origins.values():
            origin.has_rejections = bool(self._counts["rejected"])

    def _add_capacity(self, plant: str, day: date, mw: str) -> None:
        if mw and Decimal(mw) > 0:
            if self.plants.clues.get((plant, "capacity_mw"), ("", mw))[1] != mw:
                self.name(_CHANGED, plant)
            self.plants.clue(plant, "capacity_mw", day.isoformat(), mw)
            self._last_hours[CAPACITY, day] = HOURS_PER_DAY

    def _origin(self, series: Series) -> Origin:
        if series not in self._origins:
            self._origins[series] = Origin(
                self.sheet.document, self.sheet.source, series, **self.traits
            )
        return self._origins[series]

    def _read_amount(self, cell: Cell, scale: Decimal) -> str:
        number = None if cell == NULL else self.notation.number(cell)
        return "" if number is None else decimal_text(EXACT.multiply(number, scale))

    def _tally(self, series: Series, day: date, version: str | None, amounts: list[str]) -> None:
        self._counts[_EMPTY] += not any(amounts)
        # Floats will do: these totals only decide whether to warn.
        total = sum(map(float, filter(None, amounts))) if series.kind in _ENERGY_KINDS else 0
        self._totals.setdefault(series, defaultdict(float))[day, version] += total

    def _check_last_days(self, series: Series) -> None:
        totals: dict[date, float] = {}
        for (day, _), total in self._totals[series].items():
            totals[day] = max(total, totals.get(day, total))
        days = sorted(totals)
        usual = median_high(totals.values())
        *earlier, hour = (self._last_hours[series, day] for day in days)
        if 0 < hour < median_high(earlier or [HOURS_PER_DAY]):
            self.note(f"warning: the last day, {days.pop()}, is partial: it ends with hour {hour}")
        partial: list[str] = []
        while usual > 0 and days and totals[days[-1]] < PARTIAL_BELOW * usual:
            partial.insert(0, f"{days[-1]} has {totals[days.pop()] / usual:.0%}")
        if partial:
            self.note(
                f"warning: the last day of {series.kind} looks partial: {', '.join(partial)} of a "
                "usual day's energy. A later download will replace it"
            )
        if series is METERING and self._counts["rejected"]:
            self.note("a plant with no row is not taken to be idle, since some rows are rejected")


def _addend(name: Name | None, part: str) -> str:
    if name is None:
        return part
    return f"{fold(name.candidates[0] if name.candidates else name.written)}/{part}"


def _version(text: str | None) -> str | None:
    if not text or text == NULL:
        return None
    version = text.upper().replace(" ", "")
    if not _VERSION.fullmatch(version):
        raise RowError(f"{excerpt(text)} is not a version: use TX1, TX2, TXR, TXF, TX3, ...")
    return version
