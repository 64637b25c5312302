"""The headings of the operator's tables, and the series that a whole table is about."""

import re
from itertools import islice

from embalse.ingest.catalog.series import API_SERIES, Series
from embalse.ingest.catalog.titles import Found, by_id, identify, narrows, series_called
from embalse.ingest.errors import NoSeriesError
from embalse.ingest.sources.collector import Collector
from embalse.tabular.errors import FileError, Question
from embalse.tabular.notation import looks_numeric
from embalse.tabular.table import Table, hour_number
from embalse.tabular.words import fold

MOMENTS = ("fechahora", "fechayhora", "datetime", "timestamp", "fechahorainicio")
DATES = (*MOMENTS, "fecha", "date", "fechainicio", "dia")
PUBLISHED = ("fechapublicacion", "fechadepublicacion")
VALUES = ("valor", "value", "valuesvalue", "valortexto")

_CODES = ("valuescode", "code", "codigo")
_NAMES = ("valuesname", "name", "nombre")
PLANT_CODES = ("codigoplanta", "codigorecurso", "codigosicplanta", "codigosic", *_CODES)
PLANT_NAMES = ("recurso", "nombrerecurso", "planta", "nombreplanta", *_NAMES)
RIVER_NAMES = ("nombrerio", "rio", *_NAMES)
SUBJECT_COLUMNS = {
    "plant": (*PLANT_CODES, "submercado", *PLANT_NAMES),
    "reservoir": ("nombreembalse", "embalse", *_NAMES, "codigoembalse", *_CODES),
    "river": (*RIVER_NAMES, "codigoseriehidrologica", "codigorio", *_CODES),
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


SYSTEM_NAMES = frozenset(
    f"{total}{whole}"
    for total in ("", "total", "agregado")
    for whole in ("sistema", "sin", "colombia", "nacional", "sistemainterconectadonacional")
)
_WHO = re.compile(r"codigo|code|nombre|name|frontera|recurso|planta|enlace|area|.id$")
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
    known = {"", *DATES, *PARTS, *_OTHER_LABELS, *PUBLISHED}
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
    found = stated_series(table, out)
    if found is None:
        raise FileError(
            "it does not name one metric, in a title, a sheet's name or the file's name. If it "
            "holds one that we use, say which with --metric, as in --metric PrecBolsNaci",
            table.header.line,
            Question("metric", tuple(series.name for series in API_SERIES)),
        )
    if isinstance(found, Series):
        return found
    out.unused(found)
    return None


def names_of(table: Table) -> list[str]:
    """Its titles, its sheet's name and, last, its file's."""
    titles = (title for title in table.titles if not _DETAIL.match(title))
    return [*titles, table.sheet.name, table.sheet.document.place.stem]


def stated_series(table: Table, out: Collector) -> Found:
    sheet, flag = table.sheet, out.options.metric
    if sheet.label:
        return by_id(sheet.label)
    *within, stem = names = names_of(table)
    found = {text: one for text in names if (one := identify(text))}
    inside = {
        found[text]
        for text in within
        if text in found and not any(found[n] != found[text] and narrows(n, text) for n in found)
    }
    ours = [one for one in inside if isinstance(one, Series)]
    if inside and (len(inside) == 1 or not ours):
        return min(inside, key=str)
    named = None if inside else found.get(stem)
    # No flag turns one of the operator's other series into ours.
    if isinstance(named, str) or (named and not (flag and out.alone)):
        return named
    if flag is None:
        return None if inside else _of_folder(sheet.document.place.parent.name)
    asked = series_called(flag)
    if ours and asked not in ours:
        return None
    if named is not asked:
        _check_flag_fits(table, asked)
        out.note(f"taken for {asked.name}, as --metric says")
    return asked


def _check_flag_fits(table: Table, series: Series) -> None:
    """A flag may be meant for other files, and rows with names are not the system's series."""
    rows = list(islice(table.body(), 50))
    known = {"", *DATES, *PUBLISHED, *_OTHER_LABELS, *VALUES, "variable", "hora", "hour", "periodo"}
    for at, name in enumerate(table.headings) if series.subject is None else ():
        texts = {fold(row.text(at)) for row in rows if not looks_numeric(row.cell(at))}
        is_label = name not in known and hour_number(name) is None
        if is_label and re.search(_WHO, name) and texts - {"", *SYSTEM_NAMES}:
            raise NoSeriesError(f"figures by {table.header.text(at)}, and {series.name} has none")


def _of_folder(name: str) -> Series | None:
    """Only a folder such as `Gene_Recurso` tells. One called `Generación` may hold anything."""
    found = by_id(name.partition("_")[0])
    return found if isinstance(found, Series) and identify(name) is found else None
