"""An hourly fact's value, from its JSON straight to the text that an edition keeps."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from msgspec import Raw
from msgspec.json import encode

from embalse.days import HOURS_PER_DAY
from embalse.facts.base import HourlyFact
from embalse.facts.editions import value_text
from embalse.facts.parse import decode_json

_REMEMBERED = 1024


def value_reader(model: type[HourlyFact]) -> Callable[[bytes], Any]:
    """It raises ValueError where the model would. A whole day stays JSON, as `Raw`.

    A number that needs no rounding, and is too short to be past its limit, only has to be padded.
    """
    [field] = model.model_fields[model.VALUE].metadata
    places, digits = field.plain
    if not (places and digits):
        return lambda written: value_text(field.read(decode_json(written)))
    whole = rf"(?:[1-9][0-9]{{0,{digits - 1}}}+|0)"
    number = rf"{whole}(?:\.[0-9]{{1,{places}}}+)?+"
    one = f'(?:{number}|"{number}")'
    is_one, is_day = re.compile(one.encode()).fullmatch, _day_of(one)
    needs_only_quotes = _day_of(rf"{whole}\.[0-9]{{{places}}}")
    point = slice(-places - 1, -places)

    def padded(text: str) -> str:
        whole, _, decimals = text.partition(".")
        return f"{whole}.{decimals.ljust(places, '0')}"

    # A plant's availability is the same for days on end.
    @lru_cache(_REMEMBERED)
    def read(written: bytes) -> Any:
        if is_one(written):
            text = written.strip(b'"').decode()
            return text if text[point] == "." else padded(text)
        if needs_only_quotes(written):
            return Raw(b'["%b"]' % written.translate(None, b"[] ").replace(b",", b'","'))
        if is_day(written):
            texts = written.translate(None, b'[]" ').decode().split(",")
            return Raw(encode([text if text[point] == "." else padded(text) for text in texts]))
        return value_text(field.read(decode_json(written)))

    return read


def _day_of(one: str) -> Callable[[bytes], object]:
    return re.compile(rf"\[(?:{one}, ?+){{{HOURS_PER_DAY - 1}}}+{one}\]".encode()).fullmatch
