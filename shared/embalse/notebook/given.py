"""Sorts what `settle` was given into paths, and documents that stand for its facts and frames."""

import csv
import io
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from os import PathLike
from pathlib import Path, PurePath
from typing import Any

import msgspec
import pyarrow as pa

from embalse.audit.current_facts import fact_columns, fact_model
from embalse.errors import UsageError, excerpt
from embalse.facts.base import Fact
from embalse.facts.catalog import fact_kinds
from embalse.ingest.options import Options
from embalse.notebook.values import UnfitValueError, check_float_type, plain
from embalse.tabular.csv_writer import cell_text
from embalse.tabular.documents import Document

Row = dict[str, Any]

_READ_BACK = ("source", "held", "withdrawn")
"""Columns of `Books.table` that are about a fact, and no part of it."""


def sort_given(sources: Sequence[object], options: Options) -> tuple[list[Path], list[Document]]:
    """A fact's source is `facts` and its place, and a row's is `frame 1` and its place, from 1."""
    paths: list[Path] = []
    facts: list[Row] = []
    frames: list[Document] = []
    for kind, source in _flat(sources, None):
        if isinstance(source, str | PathLike):
            paths.append(Path(source).expanduser())
        elif _is_frame(source):
            frames.append(_frame(f"frame {len(frames) + 1}", source, kind, options))
        else:
            fields = source.model_dump(mode="json") if isinstance(source, Fact) else source
            facts.append(_as_fact(_plain_row(fields, "facts", len(facts) + 1), kind))
    return paths, [*([_json_lines("facts", facts)] if facts else []), *frames]


def _flat(sources: Iterable[object], kind: str | None) -> Iterator[tuple[str | None, Any]]:
    """Each path, frame or fact, after the kind that it was filed under."""
    for source in sources:
        is_path = isinstance(source, str | PathLike)
        if isinstance(source, Mapping) and kind is None and "kind" not in source:
            for name, given in source.items():
                fact_model(str(name))
                yield from _flat([given], name)
        elif isinstance(source, Mapping | Fact) or _is_frame(source) or (is_path and not kind):
            yield kind, source
        elif isinstance(source, Iterable) and not isinstance(source, str | bytes):
            yield from _flat(source, kind)
        else:
            wanted = "facts or a data frame" if kind else "a path, a fact or a data frame"
            raise UsageError(f"{excerpt(source)} is not {wanted}")


def _is_frame(source: object) -> bool:
    return hasattr(source, "columns") and (
        _is_pandas(source) or hasattr(source, "__arrow_c_stream__")
    )


def _is_pandas(frame: object) -> bool:
    return hasattr(frame, "itertuples")


def _frame(name: str, frame: Any, kind: str | None, options: Options) -> Document:
    """In a fact's own fields, its rows are facts. Any other layout is read as its CSV would be."""
    header, cells = _cells(name, frame)
    rows = [
        _plain_row(dict(zip(header, row, strict=True)), name, number)
        for number, row in enumerate(cells, start=1)
    ]
    kinds = {row.get("kind") or kind or options.kind for row in rows}
    if kind and kinds - {kind}:
        raise UsageError(f"{name} was given as {kind}, and its column `kind` says otherwise")
    if kinds <= fact_kinds().keys():
        fields = {"kind", "void", *(field for one in kinds for field in fact_columns(str(one)))}
        if fields >= set(header):
            return _json_lines(name, (_row_as_fact(row, kind or options.kind) for row in rows))
    if kind:
        header, rows = (
            list({"kind": kind} | dict.fromkeys(header)),
            [r | {"kind": kind} for r in rows],
        )
    text = io.StringIO()
    lines = ([_cell(row[column], options) for column in header] for row in rows)
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([header, *lines])
    return _document(name, ".csv", text.getvalue().encode("utf-8-sig", "replace"))


def _cells(name: str, frame: Any) -> tuple[list[str], Iterable[Sequence[Any]]]:
    if _is_pandas(frame):
        if any(level is not None and level not in frame.columns for level in frame.index.names):
            frame = frame.reset_index()
        header, rows = list(map(str, frame.columns)), frame.itertuples(index=False, name=None)
        types = [getattr(getattr(t, "categories", None), "dtype", t) for t in frame.dtypes]
    else:
        table = pa.table(frame)
        header, types = table.column_names, table.schema.types
        rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
    for column, dtype in zip(header, types, strict=True):
        if header.count(column) > 1:
            raise UsageError(f"{name} has two columns called {excerpt(column)}")
        with _at(f"{name}, {column}"):
            check_float_type(dtype)
    return header, rows


def _plain_row(row: Mapping[Any, Any], name: str, number: int) -> Row:
    made = {}
    for field, value in row.items():
        try:
            made[str(field)] = plain(value)
        except UnfitValueError as error:
            raise UsageError(f"{name}:{number}, {field}: {error}") from None
    return made


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except UnfitValueError as error:
        raise UsageError(f"{place}: {error}") from None


def _as_fact(row: Row, kind: str | None) -> Row:
    fields = {"from" if field == "from_" else field: value for field, value in row.items()}
    return {"kind": kind} | fields


def _row_as_fact(row: Row, kind: str | None) -> Row:
    """A frame holds the code `100` as a number, and a month as a day. Empty cells say nothing."""
    fact = {
        field: str(value) if type(value) is int else value
        for field, value in row.items()
        if value not in (None, "") and field not in _READ_BACK
    }
    if isinstance(month := fact.get("month"), str) and len(month) == len("YYYY-MM-01"):
        fact["month"] = month.removesuffix("-01")
    return _as_fact(fact, kind)


def _cell(value: Any, options: Options) -> str:
    if not isinstance(value, Decimal):
        return cell_text(value)
    # With exactly three decimals, a reader could take the mark for that of thousands.
    text = f"{value:.4f}" if value.as_tuple().exponent == -3 else f"{value:f}"
    return text.replace(".", options.decimal_mark or ".")


def _json_lines(name: str, facts: Iterable[Row]) -> Document:
    return _document(name, ".jsonl", msgspec.json.Encoder().encode_lines(list(facts)))


def _document(name: str, suffix: str, content: bytes) -> Document:
    return Document(name, PurePath(name + suffix), time.time_ns(), lambda: io.BytesIO(content))
