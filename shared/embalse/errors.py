"""Errors whose message is written for the person who ran the command."""

from collections.abc import Iterable
from difflib import get_close_matches


class EmbalseError(Exception):
    """Something failed for a reason that the message explains. Commands exit with 1."""


class UsageError(EmbalseError):
    """The request itself is wrong. Commands exit with 2."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A clause that names the known word nearest to a wrong one."""
    nearest = get_close_matches(name[:80].strip().lower(), sorted(known), n=1, cutoff=0)
    return f"; the nearest known name is {nearest[0]!r}" if nearest else ""


def excerpt(value: object) -> str:
    """A user's value, short enough to quote in a message."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
