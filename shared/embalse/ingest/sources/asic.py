"""The settlement files of the ASIC: trsd, adem and preofe. The extension is the version."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import filterfalse

from embalse.facts.fields import MAX_MONEY
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.ingest.assembly.names import Name
from embalse.ingest.catalog.periods import day_in_name, version_in_name
from embalse.ingest.catalog.series import (
    ADJUSTED_PRICE,
    DEMAND,
    DEMAND_BY_MARKET,
    INFERRED_POA,
    LOSSES,
    OFFER,
    RESTRICTIONS,
    SPOT_PRICE,
    Series,
)
from embalse.ingest.errors import NoSeriesError
from embalse.ingest.sources.collector import Collector
from embalse.quantities import EXACT, energy
from embalse.rules.adjusted_prices import Adjustment, find_adjustments
from embalse.tabular.errors import RowError
from embalse.tabular.rows import Row
from embalse.tabular.table import Table
from embalse.tabular.words import fold

_OF_SYSTEM = {"PBNA": SPOT_PRICE, "PRDD": LOSSES, "VRET": RESTRICTIONS, "DMND": DEMAND}
_OF_AGENTS = {"DMRE": DEMAND_BY_MARKET, "DMNR": DEMAND_BY_MARKET}
_OFFER_CONCEPT = "PRECOG"
_SETTLED = "LIQUIDACION"
_ONLY_CONFIGURATION = "0"
_WITHOUT_SERIES = {
    frozenset({"codigo", "descripcion", "valor"}): "the ASIC's monthly totals",
    frozenset({"agente", "demandarealkwh"}): "the ASIC's monthly invoice figures",
}


def is_asic(headings: list[str]) -> bool:
    marks = ({"codigo", "contenido"}, {"submercado", "configuracion"}, *_WITHOUT_SERIES)
    return any(mark <= set(headings) for mark in marks)


def read_asic(table: Table, out: Collector) -> None:
    for mark, holds in _WITHOUT_SERIES.items():
        if mark <= set(table.headings):
            raise NoSeriesError(f"{holds}, which `embalse reconcile` compares with ours")
    if not table.hour_columns():
        raise NoSeriesError("a file of the ASIC with no hourly values")
    if "configuracion" in table.headings:
        _Offers(table, out).read()
    else:
        _read_day(table, out)


def _read_day(table: Table, out: Collector) -> None:
    document, hours = table.sheet.document, table.hour_columns()
    code, agent = table.column("codigo") or 0, table.column("agente")
    description = table.column("contenido")
    used = _OF_SYSTEM if agent is None else _OF_AGENTS

    def name_in(row: Row, series: Series) -> Name | None:
        who = WHOLE_SYSTEM if agent is None else fold(row.text(agent)).upper()
        if not who:
            raise RowError("the row names no agent")
        return Name(series.subject, who) if series.subject else None

    def read_row(row: Row) -> None:
        concept = fold(row.text(code)).upper()
        series = used.get(concept)
        if series is None:
            out.unused(row.text(code))
            return
        table.check_width(row, max(hours) + 1)
        name = name_in(row, series)
        cells, scale = [row.cell(at) for at in hours], series.scale(row.text(description))
        day, version = day_in_name(document, out.options), version_in_name(document)
        out.add(series, row.line, name, day, cells, scale, version=version, part=concept)

    def withhold(row: Row) -> None:
        concept, day = fold(row.text(code)).upper(), day_in_name(document, out.options)
        out.withhold(used[concept], row.line, name_in(row, used[concept]), day, part=concept)

    out.each(table.rows([code] if agent is None else [code, agent]), read_row, withhold)


class _Offers:
    """preofe has each plant's dispatch price by configuration, and its settlement price.

    It does not say in which configuration a plant offered. But on any one day the settlement
    price is the dispatch price less the same amount for all plants, and that tells.
    """

    def __init__(self, table: Table, out: Collector) -> None:
        self._table, self._out = table, out
        self._hours = table.hour_columns()
        self._plant, self._date = table.column("submercado") or 0, table.column("fecha")
        self._configuration, self._concept = table.column("configuracion"), table.column("concepto")
        self._sole_prices: dict[tuple[str, date], Decimal | None] = {}
        self._choices: dict[tuple[str, date], list[Row]] = defaultdict(list)
        self._gaps: dict[date, Counter[Decimal]] = defaultdict(Counter)
        self._undecided: dict[tuple[str, date], Row] = {}
        self._withheld: set[tuple[str, date]] = set()
        self._settled_prices = 0
        self._sole_rows: list[Row] = []
        self._adjustments: dict[date, Adjustment] = {}

    def read(self) -> None:
        out, keys = self._out, [self._plant, self._date or 0]
        rows = partial(self._table.rows, keys, self._date)
        out.each(filterfalse(self._is_settled, rows()), self._configured, self._withhold)
        self._adjustments = self._find_adjustments()
        out.each(self._sole_rows, self._add, self._withhold)
        out.each(filter(self._is_settled, rows()), self._settled)
        whole = (key for key in self._choices if key not in self._withheld)
        out.each(map(self._choose, whole), self._add)
        if self._settled_prices:
            out.note(
                f"offers at their settlement price ({_SETTLED}), since no configuration gives "
                f"their dispatch price: {self._settled_prices:,}"
            )

    def _find_adjustments(self) -> dict[date, Adjustment]:
        prices: dict[date, dict[str, Decimal]] = defaultdict(dict)
        for (plant, day), rows in self._choices.items():
            prices[day][plant] = max(self._price(row) or Decimal(0) for row in rows)
        for (plant, day), price in self._sole_prices.items():
            if price is not None and 0 <= price <= MAX_MONEY:
                prices[day][plant] = price
        # Only a thermal plant has configurations.
        return find_adjustments(prices, {plant for plant, _ in self._choices})

    def _is_settled(self, row: Row) -> bool:
        return row.text(self._configuration).upper().startswith(_SETTLED[:8])

    def _key(self, row: Row) -> tuple[str, date] | None:
        concept = row.text(self._concept).upper()
        if concept not in (_OFFER_CONCEPT, ""):
            self._out.unused(concept)
            return None
        self._table.check_width(row, max(self._hours) + 1)
        return self._plant_and_day(row)

    def _plant_and_day(self, row: Row) -> tuple[str, date]:
        return row.text(self._plant), self._out.notation.day(row.cell(self._date))

    def _withhold(self, row: Row) -> None:
        """It may have been the one that was offered, so no other price may stand in for it."""
        self._withheld.add(self._plant_and_day(row))

    def _price(self, row: Row) -> Decimal | None:
        return self._out.notation.number(row.cell(self._hours[0]))

    def _configured(self, row: Row) -> None:
        if key := self._key(row):
            price = self._price(row)
            if row.text(self._configuration) == _ONLY_CONFIGURATION:
                self._sole_prices[key] = price
                self._sole_rows.append(row)
            else:
                self._choices[key].append(row)

    def _settled(self, row: Row) -> None:
        if (key := self._key(row)) and key not in self._withheld:
            price, sole = self._price(row), self._sole_prices.get(key)
            if price is not None and sole is not None:
                self._gaps[key[1]][energy(EXACT.subtract(sole, price))] += 1
            elif key in self._choices:
                self._undecided[key] = row
            else:
                self._add(row)

    def _choose(self, key: tuple[str, date]) -> Row:
        rows, settled = self._choices[key], self._undecided.get(key)
        if settled is None or len(rows) == 1:
            # Nothing singles one out, and a plant's offer is its highest price.
            return max(rows, key=lambda row: self._price(row) or 0)
        target = self._price(settled) or 0
        for gap, _ in self._gaps[key[1]].most_common(1):
            for row in rows:
                if energy(EXACT.subtract(self._price(row) or 0, target)) == gap:
                    return row
        return settled

    def _add(self, row: Row) -> None:
        self._settled_prices += self._is_settled(row)
        plant, day = self._plant_and_day(row)
        cells = [row.cell(at) for at in self._hours]
        version = version_in_name(self._out.sheet.document)
        add = partial(self._out.add, scale=Decimal(1), version=version)
        adjustment = self._adjustments.get(day)
        if adjustment and plant in adjustment.plants:
            add(ADJUSTED_PRICE, row.line, Name("plant", plant), day, cells)
            add(INFERRED_POA, row.line, None, day, [adjustment.poa])
        else:
            add(OFFER, row.line, Name("plant", plant), day, cells)
