"""A table of facts, with the field names of the contract as its header."""

from difflib import get_close_matches
from functools import cache
from typing import Any

import msgspec

from embalse.errors import UsageError, excerpt, suggestion
from embalse.facts.catalog import fact_kinds
from embalse.facts.registry import REGISTRIES
from embalse.ingest.assembly.names import Name
from embalse.ingest.catalog.series import unit_in
from embalse.ingest.sources.collector import Collector
from embalse.ingest.sources.fact_columns import Column, columns_of
from embalse.tabular.errors import FileError, Question, RowError
from embalse.tabular.rows import Row
from embalse.tabular.table import Table, hour_number
from embalse.tabular.words import fold, heading_words


def check_kind(kind: str) -> str:
    if kind not in fact_kinds():
        raise UsageError(f"{excerpt(kind)} is not a kind of fact{suggestion(kind, fact_kinds())}")
    return kind


@cache
def _all_fields() -> dict[str, str]:
    """Every kind's field names, by folded heading."""
    names = (
        field.alias or name
        for model in fact_kinds().values()
        for name, field in model.model_fields.items()
    )
    return {fold(name): name for name in (*names, "void")}


def is_fact_table(headings: list[str]) -> bool:
    fields = (set(headings) & set(_all_fields())) - {"version"}
    return len(fields) > 1 or ("day" in fields and 23 in map(hour_number, headings))


def read_fact_table(table: Table, out: Collector) -> None:
    _Facts(table, out).read()


class _Facts:
    def __init__(self, table: Table, out: Collector) -> None:
        self._table, self._out = table, out
        self._hours = table.hour_columns()
        self._kind = table.column("kind")
        self._fields = {
            name: at
            for name in _all_fields()
            if name != "kind" and (at := table.column(name)) is not None
        }
        self._hours_seen: set[Any] = set()
        self._checked = cache(self._check_columns)
        self._default_kind = cache(self._find_kind)

    def read(self) -> None:
        table, out = self._table, self._out
        if self._kind is None:
            self._checked(self._default_kind())
        for name, at in self._fields.items():
            unit, own = unit_in(table.unit_row(at)), unit_in(_all_fields()[name])
            if unit and own and unit != own:
                raise FileError(
                    f"{_all_fields()[name]} is marked as {table.unit_row(at)}: convert it"
                )
        key_names = {fold(name) for model in fact_kinds().values() for name in model.KEY}
        keys = [at for name, at in self._fields.items() if name in key_names]
        keys = keys if self._kind is None else [self._kind, *keys]
        table.row_labels = fact_kinds()
        out.each(table.rows(keys or [0], self._fields.get("day")), self._read_row)
        if {0, 23} <= self._hours_seen and 24 not in self._hours_seen:
            raise FileError(
                "its hours run from 0 to 23, and `hour` runs from 1 to 24: add 1 to each"
            )

    def _read_row(self, row: Row) -> None:
        notation = self._out.notation
        kind = "_".join(heading_words(row.text(self._kind))) or self._kind_of_blank()
        if kind not in fact_kinds():
            raise RowError(
                f"kind: {excerpt(row.text(self._kind))} is unknown{suggestion(kind, fact_kinds())}"
            )
        self._table.check_width(row, max(self._hours, default=-1) + 1)
        columns = self._checked(kind)
        fact: dict[str, Any] = {"kind": kind}
        for name, column in columns.items():
            if (cell := row.cell(self._fields.get(name))) != "":
                fact[column.name] = column.read(cell, notation)
        if value := self._hours and getattr(fact_kinds()[kind], "VALUE", None):
            if value in fact:
                self._out.unused(f"the column {value}, since the hours have their own")
            cells, column = [row.cell(at) for at in self._hours], columns[fold(value)]
            if fact.get("void") is not True or any(cell != "" for cell in cells):
                fact[value] = [None if c == "" else column.read(c, notation) for c in cells]
        if fact.get("hour") in (0, 23, 24):
            self._hours_seen.add(fact["hour"])
        subject = fact_kinds()[kind].KEY[0]
        is_named = subject in REGISTRIES and subject != kind and subject in fact
        name_given = Name(subject, fact[subject]) if is_named else None
        self._out.record(row.line, msgspec.json.encode(fact), name_given)

    def _kind_of_blank(self) -> str:
        try:
            return self._default_kind()
        except FileError:
            raise RowError("kind: this field is required") from None

    def _check_columns(self, kind: str) -> dict[str, Column]:
        """Raises FileError for a heading that looks like a field misspelt. Others are noted."""
        columns, table = dict(columns_of(kind)), self._table
        absent = [name for name in columns if name not in self._fields]
        for at, name in enumerate(table.headings):
            if name in ("", "kind", *columns) or at in self._hours:
                continue
            if name in self._fields:
                # A field of another kind: a value in it must be rejected, and not dropped.
                columns[name] = Column(_all_fields()[name], "text")
            elif near := get_close_matches(name, absent, n=1, cutoff=0.75):
                raise FileError(
                    f"the column {excerpt(table.header.text(at))} is unknown; "
                    f"the nearest known name is {columns[near[0]].name!r}",
                    table.header.line,
                )
            else:
                self._out.unused(f"the column {table.header.text(at)}")
        return columns

    def _find_kind(self) -> str:
        """The kind of the rows that name none: by the header, then by names and --kind."""
        sheet, asked = self._table.sheet, self._out.options.kind
        fitting = [kind for kind in fact_kinds() if not self._lacks(kind) and not self._alien(kind)]
        named = [
            kind for text in (sheet.name, sheet.document.place.stem) for kind in _kinds_in(text)
        ]
        hints = (
            [asked, *named] if self._out.alone and not _kinds_in(sheet.name) else [*named, asked]
        )
        if kind := next((hint for hint in hints if hint and not self._lacks(hint)), None):
            return kind
        # An `offer.csv` that has lost its `plant` column fits `spot_price`, and is not one.
        meant = (hint for hint in (hints if self._out.alone else named) if hint)
        if kind := next((hint for hint in meant if not self._alien(hint)), None):
            raise self._misfit(kind)
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            raise FileError(
                f"its columns fit {', '.join(fitting)}: say which with --kind, a `kind` column, "
                "or the file's name",
                self._table.header.line,
                Question("kind", tuple(fitting)),
            )
        hinted = next(filter(None, hints), None)
        nearest = min(fact_kinds(), key=lambda k: len(self._lacks(k) + self._alien(k)))
        raise self._misfit(hinted or nearest)

    def _misfit(self, kind: str) -> FileError:
        self._check_columns(kind)
        faults = [f"lacks {name}" for name in self._lacks(kind)]
        faults += [f"has {name}" for name in self._alien(kind)]
        return FileError(
            f"its header is not that of {kind}: it {' and '.join(faults)}. "
            f"`embalse template {kind}` writes the right one, and --kind names another kind",
            self._table.header.line,
        )

    def _lacks(self, kind: str) -> list[str]:
        model = fact_kinds()[kind]
        spread = getattr(model, "VALUE", None) if self._hours else None
        if self._hours and spread is None:
            return ["a single value"]
        return [
            column.name
            for name, column in columns_of(kind).items()
            if column.required and name not in self._fields and column.name != spread
            if "void" not in self._fields or column.name in model.KEY
        ]

    def _alien(self, kind: str) -> list[str]:
        return [_all_fields()[name] for name in self._fields if name not in columns_of(kind)]


def _kinds_in(text: str) -> list[str]:
    """The kinds that a name holds, longest first: `declared_availability` before `availability`."""
    words = f"_{'_'.join(word.rstrip('0123456789') for word in heading_words(text))}_"
    held = (kind for kind in fact_kinds() if f"_{kind}_" in words or f"_{kind}s_" in words)
    return sorted(held, key=len, reverse=True)
