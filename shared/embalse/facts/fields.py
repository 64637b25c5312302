"""The types that facts are made of. Each rounds its input once, and knows its limits."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from embalse.days import FIRST_DAY, HOURS_PER_DAY, LAST_DAY
from embalse.errors import excerpt
from embalse.quantities import ENERGY_PLACES, EXACT, MONEY_PLACES, PRICE_PLACES

MAX_CODE_LENGTH = 64
MAX_KWH = 10**13
MAX_MW = 10**6
MAX_MONEY = 10**16

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,9})?")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_MONTH = re.compile(r"[0-9]{4}-(0[1-9]|1[0-2])")
_VERSION = re.compile(r"TX([RF]|[1-9][0-9]{0,3})")


class _Checked:
    """An `Annotated` marker: a field that one function reads, with the schema that it accepts."""

    def __init__(
        self, read: Callable[[Any], Any], schema: dict[str, Any], plain: tuple[int, int] = (0, 0)
    ) -> None:
        self.read = read
        self.schema = schema
        self.plain = plain
        """A quantity's decimal places, and how many whole digits cannot take it past a limit."""
        self._serializer = PlainSerializer(lambda value: value, when_used="json")

    @property
    def __is_annotated_types_grouped_metadata__(self) -> Literal[True]:
        return True

    def __iter__(self) -> Any:
        return iter((PlainValidator(self.read), self._serializer, WithJsonSchema(self.schema)))


def quantity(places: int, most: int | str, *, least: int | str = 0, unit: str = "") -> _Checked:
    """An exact quantity: a JSON number or a decimal string, rounded to `places` on entry."""
    low, high, step = Decimal(least), Decimal(most), Decimal(1).scaleb(-places)
    limits = f"{low:,f} to {high:,f} {unit}".strip()
    quantize, plus = EXACT.quantize, EXACT.plus

    def read(value: Any) -> Decimal:
        number = Decimal(value) if type(value) is int else _decimal(value)
        if not low <= number <= high:
            problem = "is negative" if number < 0 <= low else "is past the limit"
            raise ValueError(f"{excerpt(number)} {problem}: it must be from {limits}")
        return plus(quantize(number, step))

    # On the alternative, where a field's own description does not replace it.
    number = {"type": "number", "description": f"From {limits}; rounded to {places} decimals."}
    text = {"type": "string", "pattern": f"^{_NUMBER.pattern}$"}
    return _Checked(read, {"anyOf": [number, text]}, (places, high.adjusted() if low <= 0 else 0))


def _decimal(value: Any) -> Decimal:
    if type(value) is str:
        text = value.strip()
        if _NUMBER.fullmatch(text):
            try:
                return Decimal(text)
            except InvalidOperation:
                pass
        hint = ": write it with a decimal point and no thousands marks" if "," in text else ""
        raise ValueError(f"{excerpt(value)} is not a number{hint}")
    if isinstance(value, Decimal) and value.is_finite():
        return value
    if isinstance(value, float):
        raise ValueError(f"{value} is a binary float: pass a Decimal or a decimal string")
    raise ValueError(f"{'null' if value is None else excerpt(value)} is not a quantity")


def hourly(single: _Checked) -> _Checked:
    """One value, or a list of 24 in which null says nothing about that hour."""
    read_one = single.read

    def read(value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return read_one(value)
        if len(value) != HOURS_PER_DAY:
            raise ValueError(f"the list has {len(value)} values, and a day has 24 hours")
        values: list[Any] = []
        try:
            for item in value:
                values.append(None if item is None else read_one(item))
        except ValueError as error:
            raise ValueError(f"hour {len(values) + 1}: {error}") from None
        return values

    items = {"anyOf": [single.schema, {"type": "null"}]}
    day = {"type": "array", "items": items, "minItems": 24, "maxItems": 24}
    return _Checked(read, {"anyOf": [single.schema, day]}, single.plain)


def whole(least: int, most: int) -> _Checked:
    """A whole number. Booleans and fractions are refused."""

    def read(value: Any) -> int:
        number = value if type(value) is int else _decimal(value)
        if not least <= number <= most or number != int(number):
            raise ValueError(f"{excerpt(value)} is not a whole number from {least} to {most}")
        return int(number)

    return _Checked(read, {"type": "integer", "minimum": least, "maximum": most})


def choice(*words: str) -> _Checked:
    """One of a few words, in any letter case."""
    known = {word.lower(): word for word in words}

    def read(value: Any) -> str:
        word = known.get(value.strip().lower()) if isinstance(value, str) else None
        if word is None:
            raise ValueError(f"{excerpt(value)} is not one of: {', '.join(words)}")
        return word

    return _Checked(read, {"type": "string", "enum": list(words)})


def _text_field(read_text: Callable[[str], Any], schema: dict[str, Any]) -> _Checked:
    # The same few codes and days come millions of times.
    remembered = lru_cache(maxsize=50_000)(read_text)

    def read(value: Any) -> Any:
        if type(value) is date and schema.get("format") == "date":
            value = value.isoformat()
        if not isinstance(value, str):
            raise ValueError(f"{excerpt(value)} is not text: write it in quotes")
        return remembered(value)

    return _Checked(read, {"type": "string", **schema})


def _code(text: str) -> str:
    code = unicodedata.normalize("NFC", text.strip())
    if not 0 < len(code) <= MAX_CODE_LENGTH:
        raise ValueError(f"a code has 1 to {MAX_CODE_LENGTH} characters, not {len(code)}")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in code):
        raise ValueError(f"{excerpt(code)} holds a control character")
    return code


def _any_day(text: str) -> date:
    try:
        if _DAY.fullmatch(text.strip()):
            return date.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"{excerpt(text)} is not a day of the calendar") from None
    raise ValueError(f"{excerpt(text)} is not a day: write it as YYYY-MM-DD")


def _day_from(first: date) -> _Checked:
    def read(text: str) -> date:
        day = _any_day(text)
        if not first <= day <= LAST_DAY:
            raise ValueError(f"{day} is past the limit: days run from {first.year} to 2100")
        return day

    return _text_field(read, {"format": "date"})


def _month(text: str) -> str:
    month = text.strip()
    if not _MONTH.fullmatch(month):
        raise ValueError(f"{excerpt(text)} is not a month: write it as YYYY-MM")
    if not FIRST_DAY.year <= int(month[:4]) <= LAST_DAY.year:
        raise ValueError(f"{month} is past the limit: months run from 1995 to 2100")
    return month


def _version(text: str) -> str:
    version = text.strip().upper()
    if not _VERSION.fullmatch(version):
        raise ValueError(f"{excerpt(text)} is not a version: use TX1, TX2, TXR, TXF, TX3, ...")
    return version


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{excerpt(value)} is not true or false")
    return value


KWH = quantity(ENERGY_PLACES, MAX_KWH, unit="kWh")
MW = quantity(ENERGY_PLACES, MAX_MW, unit="MW")
PRICE = quantity(PRICE_PLACES, MAX_MONEY)
SHARE = quantity(PRICE_PLACES, 1)

Kwh = Annotated[Decimal, KWH]
Mw = Annotated[Decimal, MW]
PositiveMw = Annotated[Decimal, quantity(ENERGY_PLACES, MAX_MW, least="0.001", unit="MW")]
Price = Annotated[Decimal, PRICE]
Share = Annotated[Decimal, SHARE]
Cop = Annotated[Decimal, quantity(MONEY_PLACES, MAX_MONEY, unit="COP")]

Hours = Decimal | list[Decimal | None]
HourlyKwh = Annotated[Hours, hourly(KWH)]
HourlyMw = Annotated[Hours, hourly(MW)]
HourlyPrice = Annotated[Hours, hourly(PRICE)]
HourlyShare = Annotated[Hours, hourly(SHARE)]

Code = Annotated[str, _text_field(_code, {"minLength": 1, "maxLength": MAX_CODE_LENGTH})]
Day = Annotated[date, _day_from(FIRST_DAY)]
# Plants and grid assets are older than the market.
EarlyDay = Annotated[date, _day_from(date(1880, 1, 1))]
Month = Annotated[str, _text_field(_month, {"pattern": f"^{_MONTH.pattern}$"})]
Year = Annotated[int, whole(FIRST_DAY.year - 1, LAST_DAY.year)]
Hour = Annotated[int, whole(1, HOURS_PER_DAY)]
Version = Annotated[str, _text_field(_version, {"pattern": f"^{_VERSION.pattern}$"})]
Revision = Annotated[int, whole(0, 2**53 - 1)]
Flag = Annotated[bool, _Checked(_flag, {"type": "boolean"})]
Country = Annotated[str, choice("CO", "PA")]
