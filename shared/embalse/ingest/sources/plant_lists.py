"""The operator's lists of plants: ListadoRecursos, ListadoGeneracion and SIMEM's."""

import re
from contextlib import suppress
from decimal import Decimal

from embalse.ingest.catalog.series import CAPACITY, unit_in
from embalse.ingest.sources.collector import Collector
from embalse.ingest.sources.operator_headings import PLANT_CODES, PLANT_NAMES, VALUES
from embalse.quantities import EXACT
from embalse.tabular.errors import RowError
from embalse.tabular.notation import decimal_text
from embalse.tabular.rows import Row
from embalse.tabular.table import Table, hour_number, is_total
from embalse.tabular.words import fold

LARGEST_PLANT_MW = 5000
"""A column of capacities with no unit is in kW if any figure is past this."""

_COLUMNS = {
    "agent": ("companycode", "codigoagente", "codigosicagente"),
    "agent_name": ("agenterepresentante", "agente", "nombreagente"),
    "fuel": ("enersource", "combustiblepordefecto", "combustible", "tipocombustible"),
    "type": ("type", "tipogeneracion", "tipodegeneracion"),
    "commissioned": ("operstartdate", "fechaoperacion", "fechadeoperacion", "fpo"),
    "state": ("state", "estadorecurso", "estado"),
    "as_of": ("date", "fecha"),
}
_CAPACITY = re.compile(r"(values)?(cap(acidad)?efec(tiva)?(neta)?|capacidad|cen)(kw|mw)?")
# The first that fits the fuel decides, and then the first that fits the type.
_TECHNOLOGIES = {
    "hydro": re.compile(r"agua|hidr(aul|oel)"),
    "solar": re.compile(r"solar|fotovolt"),
    "wind": re.compile(r"viento|eolic"),
    "other": re.compile(r"bagazo|bio(gas|masa)|geoterm|residuo|otr[oa]"),
    "coal": re.compile(r"carb.n"),
    "gas": re.compile(r"gas(?!ol)|gn[il]"),
    "liquid": re.compile(r"acpm|di.sel|combust.leo|fuel|jet|glp|crudo|[kq]u?erosen|l.quido|gasol"),
}
_RETIRED = re.compile(r"inactiv|retirad|cancelad")
_SPOILED_BY_A_SPREADSHEET = re.compile(r"\d([.,]\d+)?E\+\d+|\d\d?-[A-Za-z]{3}\.?")
_CODE_LENGTH = 4


def is_plant_list(headings: list[str]) -> bool:
    present = {name.removeprefix("values") for name in headings}
    describes = {"disp", "tipodespacho", "enersource", "estadorecurso", "nombreplanta"}
    describes.update(_COLUMNS["commissioned"], ["combustiblepordefecto"])
    has_values = present & {*VALUES} or 23 in map(hour_number, headings)
    marks = (PLANT_CODES, (*PLANT_NAMES, *_COLUMNS["commissioned"]), describes)
    return not has_values and all(present & {*names} for names in marks)


def read_plant_list(table: Table, out: Collector) -> None:
    _List(table, out).read()


class _List:
    def __init__(self, table: Table, out: Collector) -> None:
        self._table, self._out = table, out
        self._code, self._name = table.column(*PLANT_CODES), table.column(*PLANT_NAMES)
        self._columns = {
            field: table.column(*names, *(f"values{name}" for name in names))
            for field, names in _COLUMNS.items()
        }
        headed = (at for at, name in enumerate(table.headings) if _CAPACITY.fullmatch(name))
        self._capacity = next(headed, None)
        self._scale = self._find_scale()

    def read(self) -> None:
        for row in self._table.body():
            code, name = row.text(self._code), row.text(self._name)
            if _SPOILED_BY_A_SPREADSHEET.fullmatch(code):
                code = self._restored(code, name)
            if (
                code
                and not is_total(code)
                and any(map(row.text, self._columns.values()))
                and code != self._table.header.text(self._code)
            ):
                fields = {field: text for field, text in self._fields(row).items() if text}
                self._out.plants.rows.append((row.line, code, self._day(row, "as_of"), fields))
            else:
                self._out.pass_over(row.line)

    def _restored(self, code: str, name: str) -> str:
        """`3ENE` from the date `3-ene`, and `3E98` from `3.00E+98`. Empty if it is in doubt."""
        restored = re.sub(r"[.,]0+(?=E)|[-+]|\.$", "", code).upper()
        if len(restored) == _CODE_LENGTH and restored.isalnum():
            self._out.name("codes that a spreadsheet had changed are restored: {}", restored)
            return restored
        self._out.name("not registered, as a spreadsheet made its code a number: {}", name)
        return ""

    def _fields(self, row: Row) -> dict[str, str]:
        text = {field: row.text(at) for field, at in self._columns.items()}
        capacity = self._figure(row)
        fitting = (
            technology
            for said in (fold(text["fuel"]), fold(text["type"]))
            for technology, pattern in _TECHNOLOGIES.items()
            if pattern.search(said)
        )
        return {
            "name": " ".join(row.text(self._name).split()),
            "agent": text["agent"].upper(),
            "agent_name": " ".join(text["agent_name"].upper().split()),
            "technology": next(fitting, ""),
            "capacity_mw": decimal_text(EXACT.multiply(capacity, self._scale)) if capacity else "",
            "commissioned": self._day(row, "commissioned"),
            "state": "retired" if _RETIRED.match(fold(text["state"])) else "active",
        }

    def _figure(self, row: Row) -> Decimal | None:
        with suppress(RowError):
            number = self._out.notation.number(row.cell(self._capacity))
            return number if number and number > 0 else None
        return None

    def _day(self, row: Row, field: str) -> str:
        with suppress(RowError):
            return self._out.notation.day(row.cell(self._columns[field])).isoformat()
        return ""

    def _find_scale(self) -> Decimal:
        heading = self._table.header.text(self._capacity)
        if unit_in(heading) or self._capacity is None:
            return CAPACITY.scale(heading)
        is_kw = any((self._figure(row) or 0) > LARGEST_PLANT_MW for row in self._table.body())
        unit = "kW" if is_kw else "MW"
        self._out.note(f"its capacities have no unit, and by their size are taken as {unit}")
        return CAPACITY.scale(unit)
