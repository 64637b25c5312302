"""Tables: how a processor declares the state that it keeps and the kinds that it consumes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from operator import ne
from typing import Any, Generic, TypeVar

import msgspec

from embalse.facts.base import Fact, HourlyFact
from embalse.facts.series import Series
from embalse.keys import SEPARATOR, parts_of
from embalse.results.base import Result

V = TypeVar("V")
F = TypeVar("F", bound=Fact)
R = TypeVar("R", bound=Result)

HELD = b""
"""Sent in place of a fact's value while that is held."""


@dataclass(frozen=True)
class Gate:
    """Lets a plant's facts through only once it has had a fact that makes them needed."""

    kinds: tuple[str, ...]
    """Kinds of fact, about the same plant, that can open the gate."""
    opens: Callable[[dict[str, Any]], bool] = lambda fact: True
    """Is asked about the current value of each such fact, as decoded JSON."""


@dataclass(frozen=True, eq=False)
class Table(Generic[V]):
    """Rows in groups. A group is one Redis hash, and is read and cached whole."""

    name: str
    decode: Callable[[bytes], V]


@dataclass(frozen=True, eq=False)
class Input(Table[V]):
    """A table that the runtime fills with the current facts or results of one kind."""

    key: tuple[str, ...]
    by: str | None
    """The key field that groups the rows, which are then keyed by the other key fields.

    With `month`, a kind keyed by day is grouped by its month, and rows keep their whole key.
    With None there is one group, "".
    """
    gate: Gate | None = None
    keeps_void: bool = False
    """A void result stays in the table, with its status, instead of being removed."""
    matters: Callable[[V, V], bool] | None = None
    """Is asked about a row before and after a change. If it says no, no trigger is called."""

    def place(self, key: str) -> tuple[str, str]:
        """The group and row of a key."""
        if self.by is None:
            return "", key
        if self.by == self.key[0]:
            group, _, row = key.partition(SEPARATOR)
            return group, row
        parts = parts_of(key)
        if self.by not in self.key:
            return parts[self.key.index("day")][:7], key
        group = parts.pop(self.key.index(self.by))
        return group, SEPARATOR.join(parts)

    def key_at(self, group: str, row: str) -> str:
        if self.by not in self.key:
            return row
        parts = row.split(SEPARATOR) if self.key[1:] else []
        parts.insert(self.key.index(self.by), group)
        return SEPARATOR.join(parts)


# A plant's availability is the same for days on end.
_decode_series = lru_cache(16)(msgspec.json.Decoder(Series).decode)


def hourly_input(
    model: type[HourlyFact], by: str | None = None, gate: Gate | None = None
) -> Input[Series]:
    return Input(model.model_fields["kind"].default, _decode_series, model.KEY, by, gate)


def fact_input(model: type[F], by: str | None = None) -> Input[F]:
    # Stored quantities are strings, so pydantic's JSON parser meets no float.
    kind = model.model_fields["kind"].default
    return Input(kind, model.model_validate_json, model.KEY, by, matters=ne)


def result_input(model: type[R], by: str | None = None) -> Input[R]:
    """The results of an earlier processor."""
    return Input(model.kind_name(), model.model_validate_json, model.KEY, by)


def own_table(name: str, value_type: type[V]) -> Table[V]:
    """State that a processor derives, of any type that msgspec can write as JSON."""
    return Table(name, msgspec.json.Decoder(value_type).decode)
