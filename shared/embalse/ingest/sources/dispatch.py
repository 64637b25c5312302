"""The dispatch centre's files, which have no header: dOFE, dDEM, dDEC, rDEC and OFEI."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from itertools import islice

from embalse.days import HOURS_PER_DAY
from embalse.ingest.assembly.names import Name
from embalse.ingest.catalog.periods import day_in_name
from embalse.ingest.catalog.series import DECLARED, FORECAST, OFFER, REDISPATCH, SCHEDULE, Series
from embalse.ingest.catalog.titles import series_called
from embalse.ingest.errors import NoSeriesError
from embalse.ingest.sources.collector import Collector
from embalse.ingest.sources.ofei_units import plants_of_units
from embalse.ingest.sources.predispatch import predispatch_reader
from embalse.quantities import energy
from embalse.tabular.errors import FileError, Question, RowError
from embalse.tabular.notation import looks_numeric
from embalse.tabular.rows import Cell, Row, Sheet
from embalse.tabular.table import is_total
from embalse.tabular.words import fold

_BY_NAME = {"ddem": FORECAST, "ddec": SCHEDULE, "rdec": REDISPATCH}
_FILE_NAME = re.compile(r"(?<![a-z])(ddem|ddec|rdec)(?![a-z]|_[a-z]{3}\d{4})", re.IGNORECASE)
_OTHER_FILE = re.compile(r"[dri](?!at[ao])[a-z]{3}(_?[a-z]{3})?[01]\d[0-3]\d(_[a-z]+)?\.txt", re.I)
_TITLE = re.compile(r"ofertas\s+iniciales\s+para\s*:?\s*(.+)", re.IGNORECASE)
_HOUR_LABELS = [f"{hour:02}" for hour in range(HOURS_PER_DAY + 1)]
_CONCEPT = re.compile(r"[DPdp]|[A-Z]{1,6}\d*")


def dispatch_reader(sheet: Sheet) -> Callable[[Collector], None] | None:
    """The reader for a sheet, if it has one of these layouts."""
    if read := predispatch_reader(sheet):
        return read
    head = list(islice(sheet.rows(), 20))
    if any(map(_is_heading, head)):
        return lambda out: _Offers(out, by_unit=True).read()
    if any(row.text(1).upper() in ("D", "P") and _figures(row, 2) for row in head):
        return lambda out: _Offers(out, by_unit=False).read()
    return _read_by_name if any(len(_figures(row, 1)) > 20 for row in head) else None


def _figures(row: Row, first: int) -> list[Cell]:
    return [cell for cell in row.cells[first:] if looks_numeric(cell)]


def _is_heading(row: Row) -> bool:
    return bool(_TITLE.match(row.text(0))) or row.text(0).upper().startswith("AGENTE:")


def _data_rows(out: Collector) -> Iterator[Row]:
    for row in out.sheet.rows():
        if _is_heading(row) or _is_header(row):
            continue
        if _CONCEPT.fullmatch(row.text(1)) or any(map(looks_numeric, row.cells[1:])):
            yield row
        else:
            out.pass_over(row.line)


def _is_header(row: Row) -> bool:
    """Someone has numbered the hours above them."""
    if row.line > 10 or row.text(1).upper() in ("D", "P"):
        return False
    if fold(row.text(0)) not in ("", "hora", "planta", "recurso", "area", "nombre"):
        return False
    hours = [re.sub(r"\D", "", str(cell)).zfill(2) for cell in row.cells if cell != ""][-23:]
    return hours in (_HOUR_LABELS[1:-1], _HOUR_LABELS[2:])


def _values(out: Collector, row: Row, first: int, may_be_one: bool = False) -> list[Cell]:
    cells, fewest = row.cells[first:], 1 if may_be_one else HOURS_PER_DAY
    # A stray note, a total, or the padding that a spreadsheet adds, may follow the values.
    while len(cells) > fewest and not looks_numeric(cells[-1]):
        cells.pop()
    if len(cells) == HOURS_PER_DAY + 1:
        *hours, last = (out.notation.number(cell) or 0 for cell in cells)
        if last and energy(last) == energy(sum(hours)):
            cells.pop()
    if len(cells) not in (fewest, HOURS_PER_DAY):
        if row.unterminated and len(cells) < HOURS_PER_DAY:
            raise FileError(f"the file is truncated in line {row.line}", row.line)
        raise RowError(f"the row has {len(cells)} values, and a day has 24 hours")
    return cells


def _read_by_name(out: Collector) -> None:
    """dDEM, dDEC and rDEC have one layout, so only the name tells them apart."""
    named, flag = _FILE_NAME.search(out.sheet.document.place.name), out.options.metric
    series: Series | None = _BY_NAME[named[1].lower()] if named else None
    if series is None and _OTHER_FILE.match(out.sheet.document.place.name):
        raise NoSeriesError("another file of the dispatch centre")
    if series is None and flag and series_called(flag) in _BY_NAME.values():
        series = series_called(flag)
    if series is None:
        raise FileError(
            "it has hourly figures, and no header that we know. If it has a column of dates, head "
            "it Fecha. If it is a dDEM, dDEC or rDEC file, keep the operator's name, or give "
            "--metric demand_forecast, GeneProgDesp or GeneProgRedesp",
            question=Question("metric", ("demand_forecast", "GeneProgDesp", "GeneProgRedesp")),
        )
    if not out.wants(series):
        return
    day, scale = day_in_name(out.sheet.document, out.options), series.scale("MW")
    rows = (row for row in _data_rows(out) if _is_wanted(row, series))
    if series is FORECAST:
        out.unused("the forecast by area")
        if not any(_is_wanted(row, series) for row in _data_rows(out)):
            raise FileError("it has no Total row, so it is truncated or is not a dDEM file")

    def name(row: Row) -> Name | None:
        return Name("plant", row.text(0)) if series.subject else None

    out.each(
        rows,
        lambda row: out.add(series, row.line, name(row), day, _values(out, row, 1), scale),
        lambda row: out.withhold(series, row.line, name(row), day),
    )


def _is_wanted(row: Row, series: Series) -> bool:
    return fold(row.text(0)) == "total" if series is FORECAST else not is_total(row.cell(0))


class _Offers:
    """dOFE and OFEI: a name, a concept and its values. `D` is in MW and `P` in COP/MWh."""

    def __init__(self, out: Collector, by_unit: bool) -> None:
        self._out = out
        self._by_unit = by_unit
        self._day = self._find_day()
        self._units = plants_of_units(_listing(out)) if by_unit else {}
        self._start_prices: dict[str, dict[str, Cell]] = {}
        self._configurations: dict[str, str] = {}
        self._has_prices = False
        for row in _data_rows(out) if by_unit else ():
            concept = row.text(1).upper()
            if concept == "CONF":
                self._configurations[row.text(0)] = row.text(2)
            elif re.fullmatch(r"PAP\d*", concept):
                self._start_prices.setdefault(row.text(0), {})[concept[3:]] = row.cell(2)

    def read(self) -> None:
        rows = (row for row in _data_rows(self._out) if not is_total(row.cell(0)))
        self._out.each(rows, self._read_row, self._withhold)
        if not self._has_prices:
            self._out.note("it has no prices, so it gives no offers")

    def _find_day(self) -> date:
        for row in islice(self._out.sheet.rows(), 20):
            if title := _TITLE.match(row.text(0)):
                try:
                    return self._out.notation.day(title[1])
                except RowError as error:
                    raise FileError(str(error), row.line) from None
        return day_in_name(self._out.sheet.document, self._out.options)

    def _read_row(self, row: Row) -> None:
        out, written, concept = self._out, row.text(0), row.text(1).upper()
        if concept == "D":
            name, cells, scale = self._unit(written), _values(out, row, 2), DECLARED.scale("MW")
            out.add(DECLARED, row.line, name, self._day, cells, scale, part=fold(written))
        elif concept == "P":
            self._has_prices = True
            cells, scale = _values(out, row, 2, self._by_unit), OFFER.scale("COP/MWh")
            name, start = Name("plant", written), self._start_stop_cop(written)
            out.add(OFFER, row.line, name, self._day, cells, scale, start_stop_cop=start)
        elif not concept[:1].isalpha():
            raise RowError("the row has no concept, such as D or P, after its name")
        elif not re.fullmatch(r"PAP\d*|CONF", concept):
            out.unused(concept.rstrip("0123456789"))

    def _withhold(self, row: Row) -> None:
        if row.text(1).upper() == "D":
            name, part = self._unit(row.text(0)), fold(row.text(0))
            self._out.withhold(DECLARED, row.line, name, self._day, part=part)

    def _unit(self, written: str) -> Name:
        return self._units.get(written) or Name("plant", written)

    def _start_stop_cop(self, plant: str) -> Decimal | None:
        """The start-stop price of the configuration that the plant offered in."""
        prices = self._start_prices.get(plant, {})
        price = prices.get(self._configurations.get(plant, ""))
        if price is None and len(set(prices.values())) == 1:
            price = next(iter(prices.values()))
        if price is None and prices:
            self._out.note(f"{plant} has no start-stop price for the configuration that it offers")
        return None if price is None else self._out.notation.number(price)


def _listing(out: Collector) -> Iterator[Row]:
    """The rows of an OFEI file, with the headings that part one agent's from the next."""
    lines = {row.line for row in _data_rows(out)}
    return (row for row in out.sheet.rows() if row.line in lines or _is_heading(row))
