"""Dates and times as programs, spreadsheets and people write them."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta, timezone

from embalse.errors import excerpt
from embalse.tabular.errors import RowError
from embalse.tabular.xlsx_reader import EPOCH

_MONTH_NAMES = (
    "enero january",
    "febrero february",
    "marzo march",
    "abril april",
    "mayo may",
    "junio june",
    "julio july",
    "agosto august",
    "septiembre setiembre september",
    "octubre october",
    "noviembre november",
    "diciembre december",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
}
_WEEKDAY = re.compile(
    r"^(lunes|martes|mi.rcoles|jueves|viernes|s.bado|domingo|(mon|tues|wednes|thurs|fri|satur|sun)day)"
    r",?\s*"
)
_TIME = re.compile(
    r"(?:t|,?\s+)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?P<zone>z|[+-]\d\d(?::?\d\d)?)?$"
)
_SEPARATORS = re.compile(r"\s+del?\s+|[-/.,\s]+")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_NUMERIC = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](?:\d\d|\d{4})(?![\d.,])")


def shows_day_first(text: str) -> bool | None:
    """Whether a date such as 31/01/2024 puts the day first, when it alone can tell."""
    found = _NUMERIC.match(text)
    if found is None or (int(found[1]) > 12) == (int(found[2]) > 12):
        return None
    return int(found[1]) > 12


def read_moment(
    text: str, day_first: Callable[[str], bool], local: timezone
) -> tuple[datetime, timedelta]:
    """The date and time as written, and what to add to make it `local`."""
    written = _WEEKDAY.sub("", text.lower().lstrip("'"))
    try:
        if _SERIAL.fullmatch(written):
            seconds = round(float(written.replace(",", ".")) * 86_400)
            return EPOCH + timedelta(seconds=seconds), timedelta()
        clock = _TIME.search(written)
        year, month, day = _calendar(written[: clock.start()] if clock else written, day_first)
        midnight = datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}")
        if clock is None:
            return midnight, timedelta()
        hour = int(clock["hour"])
        if clock["half"]:
            hour = hour % 12 + 12 * (clock["half"] == "p")
        minute, second = int(clock["minute"]), int(clock["second"] or 0)
        moment = midnight.replace(hour=hour, minute=minute, second=second)
        return moment, _shift(clock["zone"], local)
    except RowError:
        raise
    except (ValueError, KeyError):
        raise RowError(f"{excerpt(text)} is not a date: write it as YYYY-MM-DD") from None


def read_month(text: str) -> str | None:
    """`2024-02`, from that or from `02/2024`, `feb-24` or `febrero de 2024`."""
    parts = _SEPARATORS.split(text.lower())
    if len(parts) != 2:
        return None
    year, month = parts if len(parts[0]) == 4 and parts[0].isdecimal() else reversed(parts)
    if year.isdecimal() and month in MONTHS:
        return f"{_year(year)}-{MONTHS[month]:02}"
    return f"{year}-{int(month):02}" if len(year) == 4 and month.isdecimal() else None


def _calendar(text: str, day_first: Callable[[str], bool]) -> tuple[int, int, int]:
    if len(text) == 8 and text.isdecimal():
        return int(text[:4]), int(text[4:6]), int(text[6:])
    first, second, third = _SEPARATORS.split(text.rstrip("."))
    if len(first) == 4 and first.isdecimal():
        return int(first), MONTHS.get(second) or int(second), int(third)
    if first in MONTHS:
        return _year(third), MONTHS[first], int(second)
    if second in MONTHS:
        return _year(third), MONTHS[second], int(first)
    year, day, month = _year(third), int(first), int(second)
    return (year, month, day) if day == month or day_first(text) else (year, day, month)


def _year(text: str) -> int:
    year = int(text)
    if len(text) == 4:
        return year
    if len(text) != 2:
        raise ValueError(text)
    if 50 <= year < 95:
        raise RowError(f"the year {text} may be 19{text} or 20{text}: write all four digits")
    return year + (1900 if year >= 95 else 2000)


def _shift(zone: str | None, local: timezone) -> timedelta:
    if zone is None:
        return timedelta()
    digits = zone[1:].replace(":", "").ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return local.utcoffset(None) - (-offset if zone[0] == "-" else offset)
