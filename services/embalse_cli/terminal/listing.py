"""Chooses results, entries or rejections for `show`, and lays them out."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import msgspec
from pydantic import BaseModel

from embalse.audit.errors import checked
from embalse.audit.explain.explainer import read_field
from embalse.audit.translation import translated_rows
from embalse.audit.visibility import Json
from embalse.engine.routes import JOURNAL_TOPIC, REJECTED_TOPIC
from embalse.errors import UsageError, suggestion
from embalse.facts.catalog import fact_kinds
from embalse.facts.fields import Day
from embalse.keys import Part, time_field
from embalse.results import Entry, Rejection, Result
from embalse.results.catalog import result_model
from embalse.store.queries import Books
from embalse.tabular.csv_writer import cell_text, csv_lines
from embalse_cli.terminal.summary import source_text
from embalse_cli.terminal.table import print_columns

_LOGS: dict[str, type[BaseModel]] = {JOURNAL_TOPIC: Entry, REJECTED_TOPIC: Rejection}
_MAIN_FIELDS = 5
_DECIMALS = Decimal, Decimal | None


class Query:
    def __init__(
        self,
        kind: str,
        key: Sequence[str],
        conditions: Sequence[str],
        first: str | None,
        last: str | None,
    ) -> None:
        if kind in fact_kinds():
            raise UsageError(f"{kind} is a kind of fact: `explain` shows the facts behind a result")
        self.kind = kind
        self.model = _LOGS.get(kind) or result_model(kind)
        self.key: tuple[str, ...] = getattr(self.model, "KEY", ("id",))
        if len(key) > len(self.key):
            raise UsageError(f"the key of {kind} is {' '.join(self.key).upper()}")
        timed = self.model.model_fields if kind in _LOGS else self.key
        self._time = time_field(timed)
        if self._time is None and (first or last):
            raise UsageError(f"{kind} has no day, month or year for --from and --to")
        self._first = self._read(self._time, first) if self._time and first else None
        self._last = self._read(self._time, last) if self._time and last else None
        given = dict(zip(self.key, key, strict=False)) | dict(map(self._pair, conditions))
        self._where = {field: self._read(field, text) for field, text in given.items()}

    def _read(self, field: str, text: str) -> str:
        """A value that cannot exist is refused, since no rows would look like an answer."""
        if self.kind in _LOGS:
            return str(checked(field, Day, text)) if field == self._time else text
        if field in self.key:
            return str(read_field(self.kind, field, text))
        if text and self.model.model_fields[field].annotation in _DECIMALS:
            return str(checked(field, Decimal, text))
        return text

    def rows(self, books: Books) -> Iterator[Json]:
        for row in map(msgspec.json.decode, self._published(books)):
            if all(self._has(row, field, value) for field, value in self._where.items()):
                when = str(row[self._time]) if self._time else ""
                if (self._first or when) <= when <= (self._last or when):
                    yield row

    def _has(self, row: Json, field: str, value: str) -> bool:
        if field not in row:
            return any(leg[field] == value for leg in row["legs"])
        held = row[field]
        if value and held is not None and self.model.model_fields[field].annotation in _DECIMALS:
            return Decimal(held) == Decimal(value)
        return cell_text(held) == (value.lstrip("0") or "0" if type(held) is int else value)

    def _published(self, books: Books) -> Iterable[bytes]:
        if self.kind in _LOGS:
            return books.journal() if self.kind == JOURNAL_TOPIC else books.rejections()
        indexed: dict[str, Part] = {
            field: value.zfill(2) if self.model.model_fields[field].annotation is int else value
            for field, value in self._where.items()
            if field in self.key
        }
        found = books.scan(self.kind, indexed, first=self._first, last=self._last)
        return (published for _, published in found)

    def _pair(self, condition: str) -> tuple[str, str]:
        field, equals, value = condition.partition("=")
        known = [*self.model.model_fields, *(["account"] if self.model is Entry else [])]
        if not equals:
            raise UsageError(f"--where {condition}: write it as FIELD=VALUE")
        if field not in known:
            raise UsageError(f"{self.kind} has no field {field!r}{suggestion(field, known)}")
        return field, value


def lines(query: Query, rows: Iterable[Json], *, as_csv: bool) -> Iterable[str]:
    if not as_csv:
        return (msgspec.json.encode(row).decode() + "\n" for row in rows)
    own = [field for field in query.model.model_fields if field not in Result.model_fields]
    fields = [*own, *(field for field in query.model.model_fields if field not in own)]
    return csv_lines(fields, ([row[field] for field in fields] for row in rows))


def print_rows(query: Query, rows: Iterable[Json]) -> None:
    body: Iterable[Sequence[object]]
    if query.kind == JOURNAL_TOPIC:
        header = ["id", "day", "concept", "adjusts", "account", "amount", "currency"]
        body = (
            [
                *(e[field] for field in header[:4]),
                leg["account"],
                Decimal(leg["amount"]),
                e["currency"],
            ]
            for e in rows
            for leg in e["legs"]
        )
    elif query.kind == REJECTED_TOPIC:
        header = ["source", "reason"]
        body = ([source_text(row["source"]), row["reason"]] for row in rows)
    else:
        types = {name: field.annotation for name, field in query.model.model_fields.items()}
        plain = [
            name
            for name, of in types.items()
            if name not in (*query.key, *Result.model_fields) and "tuple" not in str(of)
        ]
        header = [*query.key, *plain[:_MAIN_FIELDS], "status"]
        body = ([_cell(name, row[name], types[name]) for name in header] for row in rows)
    # The headings are the names of fields, as `--where` takes them.
    print_columns(header, translated_rows(header, body))


def _cell(name: str, value: Any, of: Any) -> object:
    if value is not None and of in _DECIMALS:
        return Decimal(value)
    return str(value) if name == "year" else value
