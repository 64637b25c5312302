"""The headings of the operator's tables, and the series that a whole table is about."""

import re
from itertools import islice

from embalse.ingest.catalog.series import Series
from embalse.ingest.catalog.titles import Found, by_id, identify, series_called
from embalse.ingest.sources.collector import Collector
from embalse.tabular.errors import FileError
from embalse.tabular.table import Table

DATES = ("fechahora", "fecha", "date", "fechainicio", "dia")
VALUES = ("valor", "value", "valuesvalue", "valortexto")

_CODES = ("valuescode", "code", "codigo")
_NAMES = ("valuesname", "name", "nombre")
PLANT_CODES = ("codigoplanta", "codigorecurso", "codigosicplanta", "codigosic", *_CODES)
PLANT_NAMES = ("recurso", "nombrerecurso", "planta", "nombreplanta", *_NAMES)
SUBJECT_COLUMNS = {
    "plant": (*PLANT_CODES, "submercado", *PLANT_NAMES),
    "reservoir": ("nombreembalse", "embalse", *_NAMES, "codigoembalse", *_CODES),
    "river": ("nombrerio", "rio", *_NAMES, "codigoseriehidrologica", *_CODES),
    "agent": (
        *("codigocomercializador", "codigosicagente", "codigoagente", *_CODES),
        *("agente", "comercializador", "agentecomercializador"),
    ),
}
PARTS = frozenset(
    {
        *("mercado", "tipomercado", "valuesmarkettype", "mercadocomercializacion"),
        *("combustible", "tipocombustible", "codigounidadgeneracion", "unidadgeneracion", "unidad"),
    }
)
"""Rows that differ in one of these are addends. Rows that differ in nothing are repeats."""


_ABOUT_AGENTS = re.compile(r"(?!mercado|tipo).*(comercializador|agente)")
_DETAIL = re.compile(r"fecha|fuente|nota|generado", re.IGNORECASE)
_OTHER_LABELS = {"id", "entity", "version", "codigovariable", "codigoduracion", "unidadmedida"}


def subject_columns(table: Table) -> dict[str, list[int]]:
    """For each subject, the columns that may name it, best first."""
    found = {
        subject: [at for name in names if (at := table.column(name)) is not None]
        for subject, names in SUBJECT_COLUMNS.items()
    }
    found["agent"] += [at for at, name in enumerate(table.headings) if _ABOUT_AGENTS.match(name)]
    return found


def check_is_of_system(table: Table, subject: str) -> None:
    """With no column for its subject, a table is the system's, unless some column may be that."""
    known = {"", *DATES, *PARTS, *_OTHER_LABELS, "fechapublicacion"}
    rows = list(islice(table.body(), 500))
    for at in (at for at, name in enumerate(table.headings) if name not in known):
        if any(re.fullmatch(r"[A-Z][A-Z\d]{3}", row.text(at)) for row in rows):
            raise FileError(
                f"the column {table.header.text(at)!r} is unknown, and seems to hold codes: if it "
                f"names the {subject}, head it {SUBJECT_COLUMNS[subject][0]!r}",
                table.header.line,
            )


def sheet_series(table: Table, out: Collector) -> Series | None:
    """None, with a note, if we do not use it. Raises FileError if nothing says what it is."""
    sheet, flag = table.sheet, out.options.metric
    asked = series_called(flag) if flag else None
    titles = [title for title in table.titles if not _DETAIL.match(title)]
    inside = set(filter(None, map(identify, (*titles, sheet.name))))
    used = any(isinstance(one, Series) for one in inside)
    found: Found
    if sheet.label:
        found = by_id(sheet.label)
    elif len(inside) > 1 and used:
        found = asked
    elif inside:
        found = inside.pop()
    else:
        place = sheet.document.place
        named = identify(place.stem)
        found = (asked if out.alone else None) or named or asked or _of_folder(place.parent.name)
    if found is None:
        doubt = "its titles name several metrics" if inside else "it does not name its metric"
        raise FileError(
            f"{doubt}, in a title, a sheet's name or the file's name: "
            "say which with --metric, as in --metric PrecBolsNaci",
            table.header.line,
        )
    if isinstance(found, Series):
        return found
    out.unused(found)
    return None


def _of_folder(name: str) -> Series | None:
    """Only a folder such as `Gene_Recurso` tells. One called `Generación` may hold anything."""
    found = by_id(name.partition("_")[0])
    return found if isinstance(found, Series) else None


def is_plant_list(headings: list[str]) -> bool:
    present = {name.removeprefix("values") for name in headings}
    describes = {"disp", "tipodespacho", "enersource", "estadorecurso", "nombreplanta"}
    has_values = present & {*VALUES, "23", "hour23"}
    return all(present & {*names} for names in (PLANT_CODES, PLANT_NAMES, describes)) and (
        not has_values
    )


def read_plant_list(table: Table, out: Collector) -> None:
    code, name = table.column(*PLANT_CODES), table.column(*PLANT_NAMES)
    pairs = ((row.text(code), row.text(name)) for row in table.body())
    out.listed += filter(all, pairs)
