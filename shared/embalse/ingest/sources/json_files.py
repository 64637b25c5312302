"""JSON that is not JSON Lines: replies of API XM and SIMEM, and arrays of facts. All streamed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import IO, Any

import ijson
import msgspec

from embalse.days import HOURS
from embalse.errors import excerpt
from embalse.facts.record import Record, Source
from embalse.ingest.errors import NoSeriesError
from embalse.tabular.documents import Document
from embalse.tabular.errors import FileError, NotDataError
from embalse.tabular.rows import NULL, Cell, Row, Sheet
from embalse.tabular.text import decode_line, narrow_blocks

_HOURS = [f"hour{hour:02}" for hour in HOURS]
_HIGH_BYTES = bytes(range(0x80, 0x100))
_encode = msgspec.json.Encoder(decimal_format="number").encode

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

    def sheet(self) -> Sheet:
        if self.form == "records":
            return self._sheet_of(self._records)
        ids = self._items(self._prefix.replace("Items", "Metric") + ".Id")
        metrics = sorted({str(metric) for metric in ids if metric})
        if len(metrics) > 1:
            raise FileError(f"it holds replies of {' and '.join(metrics)}: save each metric apart")
        return self._sheet_of(self._entities, *metrics)

    def is_reply_of(self, source: str) -> bool:
        return self._prefix == ("Items" if source == "xm" else "result.records.item")

    def check_whole(self) -> None:
        """Raises FileError unless it is well formed to its last byte."""
        for _ in self._items("nothing at this path"):
            pass

    def _sheet_of(self, records: _Records, metric: str | None = None) -> Sheet:
        # A field that only the last record has may be what tells it from the others.
        names = list(dict.fromkeys(chain.from_iterable(records())))
        rows = partial(_table, names, records)
        return Sheet(self._document, rows, decimal_mark=".", label=metric)

    def _recognise(self) -> tuple[str, str]:
        said: dict[str, Any] = {}
        with self._stream() as stream:
            for prefix, event, value in ijson.parse(stream, multiple_values=True):
                if prefix in ("kind", "item.kind"):
                    return "facts", prefix.removesuffix("kind").rstrip(".")
                if event == "start_array" and prefix in ("Items", "item.Items"):
                    return "api_xm", prefix
                if event == "start_array" and prefix in ("result.records", "records"):
                    if said.get("success") is False:
                        break
                    return "records", f"{prefix}.item"
                if (prefix, event) in (("item", "end_map"), ("", "end_array")):
                    return "records", "item"
                if prefix in ("status", "success", "message", "variable"):
                    said[prefix] = value
                elif (prefix, event) == ("", "end_map"):
                    break
        if said.get("status") is False or said.get("success") is False:
            raise FileError(
                f"it is an error from SIMEM, and no data: {said.get('message', '')}"[:300]
            )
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
        for item in map(_object, self._items(f"{self._prefix}.item")):
            groups = {name: group for name, group in item.items() if name.endswith("Entities")}
            if not groups or not all(isinstance(group, list) for group in groups.values()):
                raise FileError("an item of the reply has no list of entities")
            for name, group in groups.items():
                for entity in map(_object, group):
                    fields = entity | _object(entity.get("Values", {}))
                    flat = {key.lower(): value for key, value in fields.items() if key != "Values"}
                    if market := flat.pop("markettype", None):
                        flat["mercado"] = market
                    hours = dict.fromkeys(_HOURS if name == "HourlyEntities" else ())
                    yield {"date": item.get("Date")} | hours | flat


def _object(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise FileError(f"the JSON has {excerpt(value)} where an object belongs")
    return value


def _table(names: list[str], records: _Records) -> Iterator[Row]:
    """A header in line 0, so that each record's line is its place in the array."""
    if names:
        yield Row(0, list(names))
    for place, record in enumerate(records(), start=1):
        yield Row(place, [_cell(name, record.get(name)) for name in names])


def _cell(name: str, value: Any) -> Cell:
    if value is None:
        return NULL if name.lower().startswith(("hour", "val")) else ""
    if type(value) in (int, Decimal):
        return Decimal(value)
    return str(value).strip()
