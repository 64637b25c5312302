"""The books as a notebook reads them, wherever they are kept."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from datetime import datetime, time
from typing import Any, Self

from embalse.audit import tables
from embalse.audit.explain.explainer import BREADTH, DEPTH, MAX_BREADTH, MAX_DEPTH
from embalse.audit.explain.tree import EntryTree, ResultTree
from embalse.audit.visibility import Json
from embalse.errors import UsageError
from embalse.notebook.explanation import Explanation
from embalse.results.catalog import result_model
from embalse.tabular.arrow_writer import arrow_table


class Books(ABC):
    """Made by `embalse.settle` or `embalse.connect`."""

    def __init__(self) -> None:
        self._closed = False

    def table(self, kind: str, /, **where: object) -> Any:
        """A `pyarrow.Table` of a kind of result or of fact, the `journal` or the `rejected`.

        `where` takes key fields, and `from_` and `to` for a range of its day, month or year. The
        journal takes `account`, `month` and `concept`.
        """
        self._check_open()
        columns, given = tables.table_columns(kind), _as_text(where)
        tables.check_filters(kind, given)
        with self._items(kind, given) as items:
            return arrow_table(columns, tables.table_rows(kind, items, given.get("account")))

    def explain(
        self, kind: str, /, *key: object, depth: int = DEPTH, breadth: int = BREADTH, **by: object
    ) -> Explanation:
        """How a result was made, given its key in order or by name. An `entry` has an `id`.

        It opens `depth` levels of inputs, and shows the last `breadth` of each kind.
        """
        self._check_open()
        fields = ("id",) if kind == "entry" else result_model(kind).KEY
        named = _as_text(dict(zip(fields, key, strict=False)) | by)
        if len(key) + len(by) != len(fields) or set(named) != set(fields):
            raise UsageError(f"give the whole key of {kind}, and no more: {', '.join(fields)}")
        if not (0 <= depth <= MAX_DEPTH and 1 <= breadth <= MAX_BREADTH):
            raise UsageError(f"depth is from 0 to {MAX_DEPTH}, and breadth from 1 to {MAX_BREADTH}")
        return Explanation(self._tree(kind, named, depth, breadth))

    def close(self) -> None:
        """Lets go of its disk space or connections now, and not when it is collected."""
        self._closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _check_open(self) -> None:
        if self._closed:
            raise UsageError("these books were closed: settle or connect again")

    @abstractmethod
    def _items(self, kind: str, given: Mapping[str, str]) -> AbstractContextManager[Iterator[Json]]:
        """As the API gives them."""

    @abstractmethod
    def _tree(
        self, kind: str, key: Mapping[str, str], depth: int, breadth: int
    ) -> ResultTree | EntryTree: ...


def _as_text(values: Mapping[str, object]) -> dict[str, str]:
    """A day that comes out of pandas is a timestamp at midnight."""
    return {
        name.rstrip("_"): str(v.date() if isinstance(v, datetime) and v.time() == time() else v)
        for name, v in values.items()
        if v is not None
    }
