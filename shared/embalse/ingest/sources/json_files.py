"""JSON that is not JSON Lines: replies of API XM and SIMEM, and arrays of facts. All streamed."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from typing import IO, Any

import ijson
import msgspec

from embalse.days import HOURS
from embalse.errors import excerpt
from embalse.facts.record import Record, Source
from embalse.ingest.errors import ErrorReplyError, NoSeriesError
from embalse.tabular.documents import Document
from embalse.tabular.errors import FileError, NotDataError
from embalse.tabular.rows import NULL, Cell, Row, Sheet
from embalse.tabular.text import decode_line, narrow_blocks

_HOURS = [f"hour{hour:02}" for hour in HOURS]
_HIGH_BYTES = bytes(range(0x80, 0x100))
_encode = msgspec.json.Encoder(decimal_format="number").encode

_SAID = ("status", "success", "message", "metric.id")
_ENVELOPE = re.compile(r"(item(\.|$))+")
_TELL_DATA_SETS_APART = frozenset(
    {"fecha", "fechahora", "fechainicio", "codigoembalse", "codigoseriehidrologica"}
)

_Records = Callable[[], Iterator[dict[str, Any]]]


class _Object(dict[str, Any]):
    """Notices a key that is given twice, where a dict would just keep the last."""

    refusal: str | None = None

    def __setitem__(self, key: str, value: Any) -> None:
        if key in self:
            self.refusal = f"{excerpt(key)} is given twice"
        super().__setitem__(key, value)


class _Utf8:
    def __init__(self, stream: IO[bytes], encoding: str | None) -> None:
        self._blocks = narrow_blocks(stream)
        self._encoding = encoding
        self._carry = b""

    def read(self, size: int = -1) -> bytes:
        for block in self._blocks if size else ():
            # A letter's bytes may straddle two blocks.
            block = self._carry + block
            whole = block.rstrip(_HIGH_BYTES) or block
            self._carry = block[len(whole) :]
            if whole:
                return whole if whole.isascii() else decode_line(whole, self._encoding).encode()
        return b""


class JsonFile:
    def __init__(self, document: Document, encoding: str | None = None) -> None:
        self._document = document
        self._encoding = encoding
        self.form, self._prefix = self._recognise()
        """`facts`, `api_xm` or `records`."""

    def facts(self) -> Iterator[Record]:
        for place, item in enumerate(self._items(self._prefix, map_type=_Object), start=1):
            source = Source(self._document.name, place)
            yield Record(_encode(item), source, getattr(item, "refusal", None))

    def sheets(self) -> list[Sheet]:
        """One, unless it holds replies of several data sets. Raises FileError for an error's."""
        if self.form == "records":
            return self._sheets_of(self._records)
        if len(self._metrics) > 1:
            both = " and ".join(sorted(self._metrics))
            raise FileError(f"it holds replies of {both}: save each metric apart")
        return self._sheets_of(self._entities, *self._metrics)

    @cached_property
    def errors(self) -> list[str]:
        """What the service said in each reply that is an error. It reads to the last byte."""
        errors = []
        for said in self._envelopes:
            failed = said.get("success") is False or said.get("status") is False
            if failed or (said.get("message") and "rows" not in said and not said.get("success")):
                errors.append(str(said.get("message") or "it gives no reason")[:300])
        return errors

    @cached_property
    def _metrics(self) -> set[str]:
        return {str(said["metric.id"]) for said in self._envelopes if said.get("metric.id")}

    @cached_property
    def _envelopes(self) -> list[dict[str, Any]]:
        """What each reply says around its rows."""
        place = _ENVELOPE.match(self._prefix)
        top = place[0].rstrip(".") if place else ""
        inside = f"{top}." if top else ""
        row = f"{self._prefix}.item" if self.form == "api_xm" else self._prefix
        envelopes, said = [], dict[str, Any]()
        with self._stream() as stream:
            for prefix, event, value in ijson.parse(stream, multiple_values=True):
                if prefix == top and event == "end_map":
                    envelopes += [said] if said.keys() - {"rows"} else []
                    said = {}
                elif prefix == row != top:
                    said["rows"] = True
                elif len(prefix) < len(inside) + 10:
                    name = prefix.removeprefix(inside).lower()
                    if name in _SAID and value is not None:
                        said[name] = value
        return envelopes

    def _sheets_of(self, records: _Records, metric: str | None = None) -> list[Sheet]:
        # A field that only the last record has may be what tells it from the others.
        shapes: dict[frozenset[str], dict[str, str]] = {}
        for names in dict.fromkeys(map(tuple, records())):
            shapes.setdefault(_shape(names), {}).update((name.lower(), name) for name in names)
        return [
            Sheet(
                self._document,
                partial(_table, shape, names, records),
                f"part {number}" if len(shapes) > 1 else "",
                decimal_mark=".",
                label=metric,
            )
            for number, (shape, names) in enumerate(shapes.items(), start=1)
        ]

    def _recognise(self) -> tuple[str, str]:
        said: dict[str, Any] = {}
        top = None
        with self._stream() as stream:
            for prefix, event, value in ijson.parse(stream, multiple_values=True):
                if top is None and event == "start_map":
                    top, said = prefix, {}
                name = prefix.removeprefix(f"{top}." if top else "").lower()
                if prefix in ("kind", "item.kind"):
                    return "facts", prefix.removesuffix("kind").rstrip(".")
                if event == "start_array" and name == "items":
                    return "api_xm", prefix
                if event == "start_array" and name in ("result.records", "records"):
                    return "records", f"{prefix}.item"
                if name in (*_SAID, "variable"):
                    said[name] = value
                elif (prefix, event) == (top, "end_map"):
                    if not top:
                        break
                    if not said.keys() & {"success", "message"}:
                        return "records", prefix
                    top = None  # An error, and a later reply of the array may be data.
                elif (prefix, event) == ("", "end_array") and not said:
                    return "records", "item"
        if said.get("message") or False in (said.get("status"), said.get("success")):
            raise ErrorReplyError(str(said.get("message") or "it gives no reason")[:300])
        if "variable" in said:
            raise NoSeriesError("SIMEM's catalogue of variables")
        raise NotDataError("not a data file: this JSON is no fact, nor a reply of API XM or SIMEM")

    @contextmanager
    def _stream(self) -> Iterator[_Utf8]:
        try:
            with self._document.open() as stream:
                yield _Utf8(stream, self._encoding)
        except (ijson.JSONError, ArithmeticError, UnicodeError) as error:
            cause = " ".join(str(error).split("\n")[0].split())[:80]
            raise FileError(f"the JSON is truncated or damaged ({cause})") from None

    def _items(self, prefix: str, **how: Any) -> Iterator[Any]:
        with self._stream() as stream:
            yield from ijson.items(stream, prefix, multiple_values=True, **how)

    def _records(self) -> Iterator[dict[str, Any]]:
        return map(_object, self._items(self._prefix))

    def _entities(self) -> Iterator[dict[str, Any]]:
        """API XM's entities, flattened into the columns that its own client library gives."""
        for item in map(_lowered, self._items(f"{self._prefix}.item")):
            groups = {name: group for name, group in item.items() if name.endswith("entities")}
            if not groups or not all(isinstance(group, list) for group in groups.values()):
                raise FileError("an item of the reply has no list of entities")
            for name, group in groups.items():
                for flat in map(_lowered, group):
                    flat |= _lowered(flat.pop("values", {}))
                    if market := flat.pop("markettype", None):
                        flat["mercado"] = market
                    hours = dict.fromkeys(_HOURS if name == "hourlyentities" else ())
                    yield {"date": item.get("date")} | hours | flat


def _lowered(value: Any) -> dict[str, Any]:
    return {name.lower(): item for name, item in _object(value).items()}


def _object(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise FileError(f"the JSON has {excerpt(value)} where an object belongs")
    return value


@lru_cache(maxsize=256)
def _shape(names: tuple[str, ...]) -> frozenset[str]:
    return _TELL_DATA_SETS_APART.intersection(map(str.lower, names))


def _table(shape: frozenset[str], names: dict[str, str], records: _Records) -> Iterator[Row]:
    """A header in line 0, so that each record's line is its place in the array."""
    yield Row(0, list(names.values()))
    for place, record in enumerate(records(), start=1):
        if _shape(tuple(record)) == shape:
            fields = _lowered(record)
            yield Row(place, [_cell(name, fields.get(name)) for name in names])


def _cell(name: str, value: Any) -> Cell:
    if value is None:
        return NULL if name.startswith(("hour", "val")) else ""
    if type(value) in (int, Decimal):
        return Decimal(value)
    return str(value).strip()
