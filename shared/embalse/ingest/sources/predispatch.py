"""The dispatch centre's weekly forecast, PRON_SIN, and its ideal predispatch's prices, iMAR."""

import re
from calendar import MONDAY
from collections.abc import Callable
from datetime import date, timedelta
from itertools import islice

from embalse.days import HOURS, HOURS_PER_DAY
from embalse.ingest.catalog.periods import day_in_name
from embalse.ingest.catalog.series import NATIONAL_FORECAST, OPERATOR_PRICE
from embalse.ingest.errors import NoSeriesError
from embalse.ingest.sources.collector import Collector
from embalse.tabular.errors import FileError, RowError
from embalse.tabular.notation import looks_numeric
from embalse.tabular.rows import Cell, Row, Sheet
from embalse.tabular.words import fold

_DAYS = 7
_FORECAST_NAME = re.compile(r"(?<![a-z])pron[_ -]?(sin|areas?|barras?|ucp)(?![a-z])", re.IGNORECASE)
_PRICES_NAME = re.compile(r"(?<![a-z])([idr])mar(?![a-z])(?:.*_(tie|int)\b)?", re.IGNORECASE)
_SYSTEM_LABELS = ("mcsin", "sin")
_PRICE_LABEL = "costomarginal"


def predispatch_reader(sheet: Sheet) -> Callable[[Collector], None] | None:
    """The reader for a sheet, if it has one of these layouts."""
    name, labels = sheet.document.place.name, {fold(r.text(0)) for r in islice(sheet.rows(), 20)}
    if _FORECAST_NAME.search(name) or _SYSTEM_LABELS[0] in labels:
        return _read_forecast
    return _read_prices if _PRICES_NAME.search(name) or _PRICE_LABEL in labels else None


def is_imar(sheet: Sheet) -> bool:
    """dMAR and rMAR, the prices of the real dispatch, have the same rows. Only the name tells."""
    named = _PRICES_NAME.search(sheet.document.place.name)
    return named is not None and named[1].lower() == "i" and not named[2]


def imar_prices(sheet: Sheet) -> tuple[Row, list[Cell]]:
    """The row of prices, and its 24 cells in COP/MWh. Raises FileError."""
    rows = [row for row in sheet.rows() if fold(row.text(0)) == _PRICE_LABEL]
    if len(rows) != 1:
        raise FileError(f"an iMAR has one row of Costo Marginal, and this has {len(rows)}")
    cells = _trimmed(rows[0].cells[1:], HOURS_PER_DAY)
    if len(cells) != HOURS_PER_DAY:
        raise FileError(f"the row has {len(cells)} values, and a day has 24 hours", rows[0].line)
    return rows[0], cells


def _trimmed(cells: list[Cell], fewest: int) -> list[Cell]:
    """Without the padding that a spreadsheet adds."""
    while len(cells) > fewest and not looks_numeric(cells[-1]):
        cells = cells[:-1]
    return cells


def _read_prices(out: Collector) -> None:
    if not is_imar(out.sheet):
        if _PRICES_NAME.search(out.sheet.document.place.name):
            raise NoSeriesError("marginal costs other than those of the national ideal predispatch")
        raise FileError(
            "it has marginal costs, and only its name can say of which dispatch. If it is the "
            "ideal predispatch, keep the operator's name, as in iMAR0615.txt"
        )
    (row, cells), day = imar_prices(out.sheet), day_in_name(out.sheet.document, out.options)
    scale = OPERATOR_PRICE.scale("COP/MWh")
    out.each([row], lambda _: out.add(OPERATOR_PRICE, row.line, None, day, cells, scale))


def _read_forecast(out: Collector) -> None:
    named = _FORECAST_NAME.search(out.sheet.document.place.name)
    if named and named[1].lower() != "sin":
        raise NoSeriesError("the forecast by area, bus or market")
    monday, scale = _monday(out), NATIONAL_FORECAST.scale("MW")
    rows = {}
    for row in out.sheet.rows():
        cells = row.cells[fold(row.text(0)) in _SYSTEM_LABELS :]
        if cells and looks_numeric(cells[0]):
            rows[row.line] = row, _trimmed(cells, 1 + _DAYS)
        else:
            out.pass_over(row.line)
    hours = set()

    def read_row(row: Row) -> None:
        first, *week = rows[row.line][1]
        hour = out.notation.number(first)
        if hour is None or hour not in HOURS:
            raise FileError(f"its hours must run from 1 to 24, and one is {first}", row.line)
        hours.add(hour)
        if len(week) != _DAYS:
            raise RowError(f"the row has {len(week)} values after its hour, and a week has 7 days")
        for cell in week:  # One bad cell refuses the row, before any of it is staged.
            out.notation.number(cell)
        for ahead, cell in enumerate(week):
            day = monday + timedelta(ahead)
            out.add(NATIONAL_FORECAST, row.line, None, day, [cell], scale, hour=int(hour))

    out.each((row for row, _ in rows.values()), read_row)
    if len(hours) < HOURS_PER_DAY:
        raise FileError(f"it has {len(hours)} of a day's 24 hours, so it is truncated")


def _monday(out: Collector) -> date:
    """The day in its name. New Year's week may lie in the folder of the year that it ends in."""
    day = day_in_name(out.sheet.document, out.options)
    spans_years = (day + timedelta(_DAYS - 1)).year > day.year
    for monday in [day, day.replace(year=day.year - 1)] if spans_years else [day]:
        if monday.weekday() == MONDAY:
            return monday
    raise FileError(
        f"a PRON_SIN is named for a Monday, and {day} is not one: check the name, and the year in "
        "the folder or --year"
    )
