"""Answers in the reader's language: which fields and columns hold prose, and which never change."""

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import BaseModel

from embalse.facts.catalog import fact_kinds
from embalse.tabular.xlsx_writer import Worksheet
from embalse.wording.language import ENGLISH, language, translate, worded

M = TypeVar("M", bound=BaseModel)

PROSE_FIELDS = frozenset(
    {"advice", "article", "cites", "detail", "message", "missing", "note", "notes", "problem"}
    | {"reason", "remarks"}
)
"""Of JSON, at any depth. Each holds a text, or a list of texts."""

PROSE_COLUMNS = PROSE_FIELDS | {"caused by", "lacking, for example", "lacks", "result"}

REPORT_COLUMNS = PROSE_COLUMNS | {"concept", "status"}
"""A report is read by people, so these words change too. In a query's rows they are values."""

_AS_GIVEN = frozenset({"fact", "fact_key", "formulas", "key", "stated", "value", "where"})
"""What lies under these is a user's own, or is for programs."""


def translated(value: Any) -> Any:
    """Decoded JSON, with its prose in the reader's language."""
    if language() == ENGLISH:
        return value
    if isinstance(value, list):
        return [translated(item) for item in value]
    if not isinstance(value, dict):
        return value
    shown = {name: _field(value, name) for name in value}
    if value.get("formulas"):
        shown["steps"] = [worded(formula) for formula in value["formulas"]]
    return shown


def _field(owner: dict[str, Any], name: str) -> Any:
    value = owner[name]
    if name in _AS_GIVEN or (name == "reason" and _is_given_reason(owner)):
        return value
    # A finding's `about` is a key, and that of a parameter, assumption or column is prose.
    if name in PROSE_FIELDS or (name == "about" and owner.keys() & {"cites", "nature"}):
        return _prose(value)
    return translated(value)


def _is_given_reason(owner: dict[str, Any]) -> bool:
    """An acceptance's is its author's, and that of a plant in a result is an identifier."""
    return "plant" in owner or str(owner.get("kind")) in fact_kinds()


def _prose(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_prose(item) for item in value]
    return translate(value) if isinstance(value, str) else translated(value)


def translated_model(model: M) -> M:
    if language() == ENGLISH:
        return model
    return model.model_validate(translated(model.model_dump(mode="json")))


def translated_rows(
    header: Sequence[str], rows: Iterable[Sequence[object]], columns: Set[str] = PROSE_COLUMNS
) -> Iterator[Sequence[object]]:
    """`header` is the English one."""
    prose = {at for at, name in enumerate(header) if name in columns}
    if language() == ENGLISH or not prose:
        return iter(rows)
    return ([_prose(cell) if at in prose else cell for at, cell in enumerate(row)] for row in rows)


def translated_sheet(sheet: Worksheet) -> Worksheet:
    if language() == ENGLISH:
        return sheet
    return replace(
        sheet,
        name=translate(sheet.name),
        header=[translate(heading) for heading in sheet.header],
        rows=translated_rows(sheet.header, sheet.rows, REPORT_COLUMNS),
        title=[translate(line) for line in sheet.title],
        totals=list(translated_rows(sheet.header, sheet.totals, REPORT_COLUMNS)),
    )
