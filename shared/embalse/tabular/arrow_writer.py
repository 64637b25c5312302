"""Arrow tables and Parquet files, with exact decimals and real dates."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate
from pathlib import Path
from typing import Any

from embalse.batches import batches
from embalse.errors import UsageError
from embalse.tabular.columns import Columns, Shape, typed
from embalse.tabular.csv_writer import cell_text

try:
    import pyarrow as pa
    import pyarrow.parquet as pq
except ImportError:
    raise UsageError(
        "Arrow tables and Parquet files need pyarrow: pip install 'embalse[notebook]'"
    ) from None

_ROWS_IN_A_BATCH = 20_000
_DIGITS, _MOST_DIGITS = 38, 76
_PLAIN = {date: pa.date32(), int: pa.int64(), bool: pa.bool_(), str: pa.string()}


def arrow_table(columns: Columns, rows: Iterable[Mapping[str, Any]]) -> Any:
    """Rows as decoded JSON. A column of decimals has the places of its longest value."""
    builders = {name: _Column(shape) for name, shape in columns.items()}
    chunks: dict[str, list[Any]] = {name: [] for name in columns}
    for batch in batches(rows, _ROWS_IN_A_BATCH):
        for name, builder in builders.items():
            chunks[name].append(builder.array([row.get(name) for row in batch]))
    # A later batch may have needed more places than an earlier one.
    types = {name: builder.type() for name, builder in builders.items()}
    return pa.table(
        {n: pa.chunked_array([chunk.cast(t) for chunk in chunks[n]], t) for n, t in types.items()}
    )


def write_parquet(path: Path, columns: Columns, rows: Iterable[Mapping[str, Any]]) -> None:
    pq.write_table(arrow_table(columns, rows), path)


def parquet_header(path: Path) -> list[str]:
    """Empty if it is no Parquet file."""
    try:
        return list(pq.read_schema(path).names)
    except pa.ArrowException:
        return []


class _Column:
    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._places = self._whole_digits = 0
        inner = {"": shape[0]} if isinstance(shape, list) else shape
        self._inner = {n: _Column(s) for n, s in inner.items()} if isinstance(inner, dict) else {}

    def type(self) -> Any:
        shape = self._shape
        if isinstance(shape, list):
            return pa.list_(self._inner[""].type())
        if isinstance(shape, dict):
            return pa.struct({name: column.type() for name, column in self._inner.items()})
        if shape is not Decimal:
            return _PLAIN.get(shape, pa.string())
        if self._whole_digits + self._places <= _DIGITS:
            return pa.decimal128(_DIGITS, self._places)
        return pa.decimal256(_MOST_DIGITS, self._places)

    def array(self, values: Sequence[Any]) -> Any:
        shape = self._shape
        if not isinstance(shape, list | dict):
            return self._plain(values)
        absent = pa.array([value is None for value in values], pa.bool_())
        if isinstance(shape, list):
            ends = pa.array([0, *accumulate(len(value or ()) for value in values)], pa.int32())
            items = self._inner[""].array([item for value in values for item in value or ()])
            return pa.ListArray.from_arrays(ends, items, mask=absent)
        fields = [
            column.array([value.get(name) if value else None for value in values])
            for name, column in self._inner.items()
        ]
        return pa.StructArray.from_arrays(fields, list(self._inner), mask=absent)

    def _plain(self, values: Sequence[Any]) -> Any:
        if self._shape is object:
            values = [None if value is None else cell_text(value) for value in values]
        elif self._shape in (Decimal, date):
            read = {value: typed(self._shape, value) for value in set(values)}
            for number in read.values() if self._shape is Decimal else ():
                if number is not None:
                    self._places = max(self._places, -number.as_tuple().exponent)
                    self._whole_digits = max(self._whole_digits, number.adjusted() + 1)
            values = [read[value] for value in values]
        return pa.array(values, self.type())
