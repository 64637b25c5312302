"""The books as flat tables: a kind of result or of fact, the journal, and the rejections."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec

from embalse.audit.current_facts import current_facts, fact_columns, fact_rows
from embalse.audit.entries import result_key
from embalse.audit.errors import FieldError, checked
from embalse.audit.explain.outline import named
from embalse.audit.filters import filter_types, read_filters
from embalse.audit.visibility import Json, Viewer
from embalse.errors import UsageError, excerpt, suggestion
from embalse.facts.catalog import fact_kinds
from embalse.facts.fields import Month
from embalse.results.base import Result
from embalse.results.catalog import result_kinds
from embalse.results.rejection import Rejection
from embalse.store.queries import Books
from embalse.tabular.columns import Shape, columns_of

JOURNAL, REJECTED = "journal", "rejected"

_LEG: dict[str, Shape] = {
    "id": str,
    "sequence": int,
    "day": date,
    "concept": str,
    "account": str,
    "amount": Decimal,
    "currency": str,
    "adjusts": str,
    "result": str,
    "hash": str,
}
_PROVENANCE: dict[str, Shape] = {"source": str, "held": bool, "withdrawn": bool}
_FILTERS = {JOURNAL: ("account", "concept", "month"), REJECTED: ()}


def table_names() -> list[str]:
    return [*result_kinds(), *fact_kinds(), JOURNAL, REJECTED]


def table_columns(name: str) -> dict[str, Shape]:
    if name == JOURNAL:
        return _LEG
    if name == REJECTED:
        return columns_of(Rejection)
    if name in fact_kinds():
        shapes = columns_of(fact_kinds()[name]) | _PROVENANCE
        return {column: shapes[column] for column in fact_columns(name)}
    if name not in result_kinds():
        raise UsageError(f"no table is called {excerpt(name)}{suggestion(name, table_names())}")
    shapes = columns_of(result_kinds()[name])
    common = [column for column in Result.model_fields if column != "kind"]
    return {c: shapes[c] for c in [*(c for c in shapes if c not in common), *common]}


def check_filters(name: str, given: Iterable[str]) -> None:
    """A filter that was ignored would give a table that looks like an answer."""
    known = _FILTERS[name] if name in _FILTERS else tuple(filter_types(name))
    for field in given:
        if field not in known:
            raise FieldError(field, f"no filter of {name}; it has: {', '.join(known) or 'none'}")


def table_items(books: Books, name: str, given: Mapping[str, str]) -> Iterator[Json]:
    """Results, facts, entries or rejections, as the API gives them for the same filters."""
    if name == REJECTED:
        return map(msgspec.json.decode, books.rejections())
    if name == JOURNAL:
        query: dict[str, Any] = dict(given)
        if "month" in given:
            query["month"] = checked("month", Month, given["month"])
        return (msgspec.json.decode(entry) for _, entry in books.entries(**query))
    where = read_filters(name, given)
    first, last = where.pop("from", None), where.pop("to", None)
    if name in fact_kinds():
        facts = current_facts(books, Viewer(books.store), name, where, first=first, last=last)
        return (fact for _, fact in facts)
    found = books.scan(name, where, first=first, last=last, by_time=True)
    results = (msgspec.json.decode(published) for _, published in found)
    # A result may be voided between reading the index and reading its value.
    return (result for result in results if result["status"] != "void")


def table_rows(name: str, items: Iterable[Json], account: str | None = None) -> Iterator[Json]:
    """An entry gives a row for each leg, or for that of one `account`, and a day for each hour."""
    if name == JOURNAL:
        return (leg for entry in items for leg in _legs(entry) if account in (None, leg["account"]))
    if name in fact_kinds():
        return (row for fact in items for row in fact_rows(fact))
    return iter(items)


def _legs(entry: Json) -> Iterator[Json]:
    result = entry["result"]
    # Of a result that is no longer its own, an agent gets only the kind.
    name = named(result["kind"], result_key(result) if len(result) > 1 else {})
    return (entry | leg | {"result": name} for leg in entry["legs"])
