"""Spares a day's other sellers when the metering of a few comes in, as it does all day long."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, TypeVar

from embalse.engine.processor import Context
from embalse.keys import parts_of
from embalse_eve.tables import METERING

T = TypeVar("T")

_MEMO = "reused"
MARKET = ""
"""In place of a plant, for what reads no metering."""


def reused(
    context: Context, day: date, plant: str, name: str, given: object, work: Callable[[], T]
) -> T:
    """What `work` returned last time for this day, unless it may now return something else.

    It may read any input but another plant's metering. Whatever else it uses must be in `given`.
    The doubts that it meets are not met again, so they must be in what it returns.
    """
    if context.memo.get(_MEMO, (None,))[0] != day:
        context.memo[_MEMO] = day, {}
    known: dict[str, tuple[object, T]] = context.memo[_MEMO][1].setdefault(plant, {})
    if name not in known or known[name][0] != given:
        known[name] = given, work()
    return known[name][1]


def forget(context: Context, items: Sequence[Any]) -> None:
    """Drop all that a batch of input could change."""
    if any(kind != METERING.name for kind, _, _ in items):
        context.memo.pop(_MEMO, None)
    elif _MEMO in context.memo:
        for _, key, _ in items:
            context.memo[_MEMO][1].pop(parts_of(key)[0], None)
