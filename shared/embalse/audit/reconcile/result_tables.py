"""Reads the operator's results, given in our own fields, as a table or as JSON Lines."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, get_args, get_origin

from embalse.audit.errors import FieldError, checked, storable
from embalse.audit.explain.explainer import read_field
from embalse.audit.reconcile.figures import Value, at_line, bounded, number_in
from embalse.errors import UsageError
from embalse.facts.parse import BadFactError, decode_json
from embalse.ingest.options import Options
from embalse.keys import Part
from embalse.results.base import Result
from embalse.results.catalog import result_kinds, result_model
from embalse.tabular.csv_writer import cell_text, unguarded
from embalse.tabular.documents import Document
from embalse.tabular.errors import FileError, NotDataError, RowError
from embalse.tabular.rows import Cell
from embalse.tabular.table import Table
from embalse.tabular.text import text_lines
from embalse.tabular.words import fold


@dataclass(frozen=True)
class TheirResult:
    source: str
    kind: str
    key: list[Part]
    values: dict[str, Value]
    unused: Collection[str]
    """The columns that are not compared."""


@cache
def comparable(kind: str) -> dict[str, type]:
    """The plain fields of a kind, key included, with their types."""
    fields: dict[str, type] = {}
    for name, field in result_model(kind).model_fields.items():
        types = get_args(field.annotation) or (field.annotation,)
        plain = next((t for t in (Decimal, int, date, bool, str) if t in types), None)
        is_choice = all(isinstance(word, str) for word in types)
        if name not in Result.model_fields and get_origin(field.annotation) not in (tuple, list):
            fields[name] = str if is_choice or plain is None else plain
    return fields


def kinds_with(columns: Collection[str]) -> list[str]:
    """The kinds that have their key and the most other fields among some folded names."""
    scores = {
        kind: sum(fold(field) in columns for field in comparable(kind))
        for kind, model in result_kinds().items()
        if all(fold(field) in columns for field in model.KEY)
        and any(fold(field) in columns for field in comparable(kind).keys() - model.KEY)
    }
    return [kind for kind, score in scores.items() if score == max(scores.values())]


def table_results(table: Table, options: Options) -> Iterator[TheirResult]:
    names = table.sheet.name, table.sheet.document.place.stem
    kind_at, status_at = table.column("kind"), table.column("status")
    usual = _kind(table.headings, names, options) if kind_at is None else ""
    keys = [at for at, heading in enumerate(table.headings) if heading in _key_headings()]
    for row in table.rows(keys, table.column("day", "month")):
        with at_line(table, row):
            kind = _known(usual or row.text(kind_at).lower())
            columns = {field: table.column(fold(field)) for field in comparable(kind)}
            values = {
                field: _cell(table, field, comparable(kind)[field], row.cell(at))
                for field, at in columns.items()
                if row.cell(at) != ""
            }
            filled = (at for at, name in enumerate(table.headings) if name and row.cell(at) != "")
            unused = [table.header.text(at) for at in filled if at not in columns.values()]
            if row.text(status_at).lower() != "void":
                yield _result(f"{table.sheet.source}:{row.line}", kind, values, unused)


def json_results(document: Document, options: Options) -> Iterator[TheirResult]:
    with document.open() as stream:
        for number, line in enumerate(text_lines(stream, options.encoding), start=1):
            try:
                data = decode_json(line.encode()) if line.strip() else {"status": "void"}
                if not isinstance(data, dict):
                    raise RowError("each line must be one JSON object")
                if data.get("status") != "void":
                    yield _json_result(document, number, data, options)
            except (BadFactError, RowError, FieldError) as error:
                raise FileError(str(error), number) from None


def _json_result(
    document: Document, line: int, data: dict[str, Any], options: Options
) -> TheirResult:
    named = data.get("kind") or _kind(list(map(fold, data)), [document.place.stem], options)
    kind = _known(str(named))
    values = {
        field: bounded(checked(field, Decimal, data[field]))
        if of in (Decimal, int)
        else storable(cell_text(data[field]))
        for field, of in comparable(kind).items()
        if data.get(field) is not None
    }
    unused = [storable(field) for field in data if field not in comparable(kind)]
    return _result(f"{document.name}:{line}", kind, values, unused)


def _result(source: str, kind: str, values: Mapping[str, Value], unused: list[str]) -> TheirResult:
    fields, key = result_model(kind).KEY, []
    for field in fields:
        if field not in values:
            raise RowError(f"{field}: it is part of the key of {kind}, so it is required")
        key.append(read_field(kind, field, cell_text(values[field])))
    others = {field: value for field, value in values.items() if field not in fields}
    stamp = Result.model_fields
    return TheirResult(source, kind, key, others, [n for n in unused if n.lower() not in stamp])


def _cell(table: Table, field: str, of: type, cell: Cell) -> Value:
    try:
        if of in (Decimal, int):
            return number_in(table, cell)
        if of is date:
            return table.notation.day(cell).isoformat()
        if field.endswith("month"):
            return table.notation.month(cell)
    except RowError as error:
        raise RowError(f"{field}: {error}") from None
    return unguarded(cell_text(cell))


def _kind(columns: Collection[str], names: Collection[str], options: Options) -> str:
    """From the option, or else the columns, or else the name of the sheet or file."""
    if options.kind is not None:
        return options.kind
    fitting = kinds_with(columns)
    named = [kind for kind in fitting if any(fold(kind) in fold(name) for name in names)]
    if not fitting:
        raise NotDataError("its fields are not the key and figures of any kind of result")
    if len(fitting) > 1 and len(named) != 1:
        raise FileError(f"it may hold {' or '.join(fitting)}: say which with --kind")
    return (named or fitting)[0]


def _known(kind: str) -> str:
    try:
        return result_model(kind).kind_name()
    except UsageError as error:
        raise RowError(f"kind: {error}") from None


@cache
def _key_headings() -> set[str]:
    return {fold(field) for model in result_kinds().values() for field in model.KEY}
