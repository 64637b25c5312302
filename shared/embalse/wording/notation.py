"""Numbers and dates as a language writes them in prose."""

import re
from datetime import date

from babel.dates import format_date, format_skeleton
from babel.numbers import get_decimal_symbol, get_group_symbol

DAY = re.compile(r"(?<![\w-])[0-9]{4}(-[0-9]{2}){1,2}(?![\w-])")
"""Or a month."""

_NUMBER = re.compile(r"(?<![\w.])([0-9]{1,3}(,[0-9]{3})+(\.[0-9]+)?|[0-9]+\.[0-9]+)(?![0-9])")
_LOCALES = {"es": "es_CO"}


class Notation:
    def __init__(self, language: str) -> None:
        self._locale = locale = _LOCALES.get(language, language)
        marks = {",": get_group_symbol(locale), ".": get_decimal_symbol(locale)}
        self._marks = str.maketrans(marks)

    def numbers(self, text: str) -> str:
        """Only the marks change, so no digit is ever rounded away."""
        return _NUMBER.sub(lambda number: number[0].translate(self._marks), text)

    def days(self, text: str) -> str:
        return DAY.sub(lambda day: self._day(day[0]), text)

    def _day(self, text: str) -> str:
        try:
            day = date.fromisoformat(f"{text}-01"[:10])
        except ValueError:
            return text
        if text == str(day):
            return format_date(day, "long", self._locale)
        return format_skeleton("yMMMM", day, locale=self._locale)
