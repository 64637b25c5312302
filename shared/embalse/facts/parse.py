"""Turns bytes into a checked fact, or into a reason that names the field at fault."""

import json
from codecs import BOM_UTF8
from decimal import Decimal, DecimalException
from functools import cache
from typing import Any, Literal

import msgspec
from pydantic import ValidationError, create_model
from pydantic_core import ErrorDetails

from embalse.errors import EmbalseError, excerpt, suggestion
from embalse.facts.base import Fact, HourlyFact
from embalse.facts.catalog import fact_kinds

MAX_FACT_BYTES = 1 << 20

# pydantic's own JSON parser would read a number into a Decimal through a float.
_decode = msgspec.json.Decoder(float_hook=Decimal).decode


class BadFactError(EmbalseError, ValueError):
    """The input is not a valid fact. `field` is the first field at fault, when there is one."""

    def __init__(self, reason: str, field: str | None = None) -> None:
        super().__init__(_writable(reason))
        self.field = field and _writable(field[:80])


def _writable(text: str) -> str:
    """JSON can spell half a surrogate pair, which no rejection could then be published with."""
    return text.encode(errors="backslashreplace").decode()


class Withdrawal(Fact):
    """A fact that holds only a key, a rank and `"void": true`. It withdraws that key."""

    void: Literal[True]


def parse_fact(value: bytes | str) -> Fact:
    """The fact in one JSON object. Raises BadFactError."""
    encoded = value.encode(errors="surrogatepass") if isinstance(value, str) else value
    return check_fact(decode_json(encoded))


def decode_json(value: bytes) -> Any:
    """One fact's JSON, with exact numbers. Raises BadFactError."""
    if len(value) > MAX_FACT_BYTES:
        raise BadFactError("the fact is larger than the limit of 1 MiB")
    try:
        data = _decode(value)
        # A colon that no field accounts for may be a field given twice.
        if type(data) is dict and value.count(b":") == len(data):
            return data
    except (ValueError, DecimalException, RecursionError):
        pass
    return _decode_with_reasons(value.removeprefix(BOM_UTF8))


def _decode_with_reasons(value: bytes) -> Any:
    if not value.strip():
        raise BadFactError('the record is empty; to withdraw a fact, send its key and "void": true')
    try:
        return json.loads(
            value.decode(), parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_once
        )
    except BadFactError:
        raise
    except UnicodeDecodeError as error:
        raise BadFactError(f"the record is not UTF-8 text (byte {error.start + 1})") from None
    except json.JSONDecodeError as error:
        raise BadFactError(f"not JSON: {error.msg} (character {error.pos + 1})") from None
    except (ValueError, DecimalException):
        raise BadFactError("a number has more digits than any limit allows") from None
    except RecursionError:
        raise BadFactError("a fact is one flat JSON object, and this is deeply nested") from None


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for name, value in pairs:
        if name in data:
            raise BadFactError(f"{excerpt(name)} is given twice", name)
        data[name] = value
    return data


def check_fact(data: Any) -> Fact:
    """The fact in a decoded JSON object. Raises BadFactError."""
    if not isinstance(data, dict):
        raise BadFactError("a fact is one JSON object, with a `kind`")
    kind = data.get("kind")
    model = fact_kinds().get(kind) if type(kind) is str else None
    if model is None:
        if kind is None:
            raise BadFactError("kind: this field is required", "kind")
        hint = suggestion(str(kind), fact_kinds())
        raise BadFactError(f"kind: {excerpt(kind)} is unknown{hint}", "kind")
    if "void" in data:
        if data["void"] is True:
            return _withdrawal(model, data)
        if data["void"] is not False and data["void"] is not None:
            raise BadFactError(f"void: {excerpt(data['void'])} is not true or false", "void")
        data = {name: value for name, value in data.items() if name != "void"}
    try:
        fact: Fact = model.__pydantic_validator__.validate_python(data)
    except ValidationError as error:
        raise _explained(error, model) from None
    return fact


def _withdrawal(model: type[Fact], data: dict[str, Any]) -> Fact:
    key = model.with_key_defaults(data)
    for other in model.KEY_DEFAULTS.values():
        key.pop(other, None)
    try:
        fact = withdrawal_model(model).model_validate(key)
    except ValidationError as error:
        raise _explained(error, model) from None
    if fact.version is None and fact.revision == 0:
        raise BadFactError("void: it must outrank the fact, so give a revision or version", "void")
    return fact


@cache
def withdrawal_model(model: type[Fact]) -> type[Withdrawal]:
    """The model of a fact that withdraws one key of a kind."""
    kept = {"kind", *model.KEY, *(["hour"] if issubclass(model, HourlyFact) else [])}
    fields: dict[str, Any] = {
        name: (field.annotation, field)
        for name, field in model.model_fields.items()
        if (field.alias or name) in kept
    }
    made = create_model(f"Void{model.__name__}", __base__=Withdrawal, __module__="void", **fields)
    made.KEY, made.TOPIC = model.KEY, model.TOPIC
    return made


def field_names(model: type[Fact]) -> list[str]:
    """A kind's fields, as JSON spells them."""
    return [field.alias or name for name, field in model.model_fields.items()]


def _explained(error: ValidationError, model: type[Fact]) -> BadFactError:
    # A misspelt name explains the missing field that goes with it, so it comes first.
    faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    reasons = [_reason(fault, model) for fault in faults[:5]]
    # A check across fields has no place of its own, and starts its message with a field.
    named = ".".join(map(str, faults[0]["loc"])) or reasons[0].partition(":")[0]
    is_field = faults[0]["loc"] or named in field_names(model)
    return BadFactError(". ".join(reasons), named if is_field else None)


def _reason(fault: ErrorDetails, model: type[Fact]) -> str:
    place = ".".join(str(part)[:80] for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        if place in field_names(model):
            return f"{place}: a void fact holds only its key and its rank"
        return f"{place}: unknown field{suggestion(place, [*field_names(model), 'void'])}"
    if fault["type"] == "missing":
        return f"{place}: this field is required"
    message = fault["msg"].removeprefix("Value error, ")
    return f"{place}: {message}" if place else message
