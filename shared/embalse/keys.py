"""Keys of facts, results and state, as text that sorts the way the values do."""

from collections.abc import Iterable
from datetime import date
from functools import lru_cache

# Codes cannot hold control characters, so no user's text can pass for two parts of a key.
SEPARATOR = "\x1f"

TIME_FIELDS = ("day", "month", "year")

Part = str | int | date


def part_text(part: Part) -> str:
    """One field of a key. Numbers are padded so that hour 2 sorts before hour 10."""
    return part if type(part) is str else _text(part)


@lru_cache(maxsize=8192, typed=True)
def _text(part: Part) -> str:
    return f"{part:02}" if isinstance(part, int) else str(part)


def join(*parts: Part) -> str:
    return SEPARATOR.join([part if type(part) is str else _text(part) for part in parts])


def parts_of(key: str) -> list[str]:
    return key.split(SEPARATOR) if key else []


def time_field(fields: Iterable[str]) -> str | None:
    """The first of some fields that says when."""
    return next((field for field in fields if field in TIME_FIELDS), None)
