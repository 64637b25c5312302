"""Reads records into editions. Of hourly facts, it checks only what it has not seen pass.

An hourly kind has no check across its fields but that an `hour` takes no list. So a fact is valid
if its value is, and if its subject, its day and the rest have each been in a valid fact.
"""

from collections.abc import Callable
from functools import cache, reduce
from operator import or_
from typing import Annotated, Any

import msgspec
from msgspec import Raw, Struct

from embalse.days import HOURS_PER_DAY
from embalse.engine.fact_store import place
from embalse.facts.base import HourlyFact
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import Edition, edition_of, key_of
from embalse.facts.parse import parse_fact
from embalse.facts.record import Record
from embalse.facts.value_text import value_reader

Address = tuple[str, str, str]
"""A fact's kind, its subject, and the rest of its key."""

_REMEMBERED = 5000
_LONGEST_BYTES = 2000


class _Hourly(Struct, tag_field="kind", forbid_unknown_fields=True, gc=False):
    """The usual fields of an hourly fact about a subject. Each kind has its own names for two."""

    subject: str
    day: str
    value: Raw
    hour: Annotated[int, msgspec.Meta(ge=1, le=HOURS_PER_DAY)] | None = None
    version: str | None = None
    revision: int | None = None
    cause: str | tuple[str | None, ...] | None = None


_FIELDS = len(_Hourly.__struct_fields__) + 1


@cache
def _layouts() -> dict[type[_Hourly], tuple[str, Callable[[bytes], Any]]]:
    """Each with its kind, and the reader of its value."""
    common = HourlyFact.__pydantic_decorators__.model_validators.keys()
    layouts: dict[Any, Any] = {}
    for kind, model in fact_kinds().items():
        checks = model.__pydantic_decorators__
        is_plain = checks.model_validators.keys() == common and not checks.field_validators
        if issubclass(model, HourlyFact) and is_plain and model.KEY[1:] == ("day",):
            names = {"subject": model.KEY[0], "value": model.VALUE}
            fields = [("subject", str), ("value", Raw)]
            layout = msgspec.defstruct(kind, fields, bases=(_Hourly,), tag=kind, rename=names)
            layouts[layout] = kind, value_reader(model)
    return layouts


class EditionReader:
    def __init__(self) -> None:
        self._layouts = _layouts()
        self._decode = msgspec.json.Decoder(reduce(or_, self._layouts)).decode
        self._subjects: dict[tuple[str, str], str] = {}
        self._days: dict[str, str] = {}
        self._others: dict[tuple[Any, ...], Edition] = {}

    def read(self, record: Record) -> tuple[Address, Edition]:
        """Raises BadFactError. The edition is only fit to be encoded: its value may be `Raw`."""
        text = record.value
        if len(text) > _LONGEST_BYTES:
            return _checked(record)
        try:
            fact = self._decode(text)
            fields = msgspec.structs.astuple(fact)
            subject, day, raw, hour, version, revision, cause = fields
            kind, read_value = self._layouts[type(fact)]
            value = read_value(bytes(raw))
        except (ValueError, RecursionError):
            # Another kind of fact, or else the model says what is wrong with it.
            return _checked(record)
        # A colon that no field accounts for may be a field given twice.
        if text.count(b":") + fields.count(None) != _FIELDS or (hour and type(value) is not str):
            return _checked(record)
        others = kind, hour is None, version, revision, cause
        try:
            address = kind, self._subjects[kind, subject], self._days[day]
            like = self._others[others]
        except KeyError:
            address, like = _checked(record)
            _remember(self._subjects, (kind, subject), address[1])
            _remember(self._days, day, address[2])
            _remember(self._others, others, like)
        return address, Edition(
            value, record.source, like.version, like.revision, hour, like.extras
        )


def _remember(passed: dict[Any, Any], written: Any, read: Any) -> None:
    if len(passed) >= _REMEMBERED:
        passed.clear()
    passed[written] = read


def _checked(record: Record) -> tuple[Address, Edition]:
    fact = parse_fact(record.value)
    return (fact.kind, *place(fact.kind, key_of(fact))), edition_of(fact, record.source)
