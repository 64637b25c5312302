"""Reads records into editions, checking only once what a day's 24 hourly facts have in common."""

from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import Any

from pydantic import PlainValidator

from embalse.days import HOURS_PER_DAY
from embalse.facts.base import HourlyFact
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import Edition, edition_of, key_of
from embalse.facts.parse import check_fact, decode_json
from embalse.facts.record import Record

Address = tuple[str, str]
"""A fact's kind and key."""

_REMEMBERED = 20_000


@cache
def _value_readers() -> dict[str, tuple[str, Callable[[Any], Decimal]]]:
    """For each hourly kind, the field of its value and the model's own check on that field.

    A kind with a check across fields is left out, since only its model can apply that.
    """
    common = HourlyFact.__pydantic_decorators__.model_validators.keys()
    readers = {}
    for kind, model in fact_kinds().items():
        checks = model.__pydantic_decorators__
        is_plain = checks.model_validators.keys() == common and not checks.field_validators
        if issubclass(model, HourlyFact) and is_plain:
            marks = (mark for group in model.model_fields[model.VALUE].metadata for mark in group)
            check: Any = next(mark.func for mark in marks if isinstance(mark, PlainValidator))
            readers[kind] = model.VALUE, check
    return readers


class EditionReader:
    def __init__(self) -> None:
        self._readers = _value_readers()
        self._passed: dict[tuple[Any, ...], tuple[Address, Edition]] = {}
        """Hourly facts that passed their model, by all their fields but the hour and the value."""

    def read(self, record: Record) -> tuple[Address, Edition]:
        """Raises BadFactError."""
        data = decode_json(record.value)
        if type(data) is not dict or type(hour := data.get("hour")) is not int:
            return _checked(data, record)
        try:
            field, check = self._readers[data["kind"]]
            others = data.copy()
            value = others.pop(field)
            del others["hour"]
            shared = tuple(others.items())
            passed = self._passed.get(shared)
            # 1 equals true and 1.0, and they are not the same input.
            is_plain = type(data.get("revision", 0)) is int and type(value) is not list
            if passed and is_plain and 1 <= hour <= HOURS_PER_DAY:
                address, like = passed
                amount = str(check(value))
                return address, Edition(
                    amount, record.source, like.version, like.revision, hour, like.extras
                )
        except (KeyError, TypeError, ValueError):
            # The model says what is wrong with it.
            return _checked(data, record)
        passed = _checked(data, record)
        if all(type(item) is str or name == "revision" for name, item in shared):
            if len(self._passed) >= _REMEMBERED:
                self._passed.clear()
            self._passed[shared] = passed
        return passed


def _checked(data: Any, record: Record) -> tuple[Address, Edition]:
    fact = check_fact(data)
    return (fact.kind, key_of(fact)), edition_of(fact, record.source)
