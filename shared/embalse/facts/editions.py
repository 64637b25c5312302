"""Precedence: which of the facts that share a key holds, hour by hour.

Each fact that says something new is kept as an edition. A key's editions are its whole history, and
its current value is a function of them.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
from msgspec import Struct

from embalse.days import HOURS, HOURS_PER_DAY
from embalse.facts.base import Fact, HourlyFact
from embalse.facts.generation import DEFAULT_CAUSE
from embalse.facts.parse import Withdrawal
from embalse.facts.record import Source
from embalse.keys import join

DAY_FIELDS = ("start_stop_cop", "tie_break")
_EARLY_VERSIONS = {None: 0, "TX1": 1, "TX2": 2, "TXR": 3, "TXF": 4}

# What is ranked on its own: an hour, one of the DAY_FIELDS, or the WHOLE of another kind of fact.
Slot = int | str
WHOLE = "fact"


class Edition(Struct, array_like=True, gc=False):
    """What one fact states. Quantities are canonical text, so equal text is an equal value."""

    value: Any
    """An hourly value or a list of 24, the fields of another kind of fact, or None for a void."""
    source: Source
    version: str | None
    revision: int
    hour: int | None
    extras: dict[str, Any] | None
    """An availability's `cause`, or an offer's DAY_FIELDS."""
    arrival: int = 0
    """Its place among all the facts that its shard has received."""

    @property
    def rank(self) -> tuple[int, int]:
        return version_rank(self.version), self.revision


def version_rank(version: str | None) -> int:
    """The market's order: none, TX1, TX2, TXR, TXF, TX3, TX4, and so on."""
    early = _EARLY_VERSIONS.get(version)
    return int(str(version)[2:]) + 2 if early is None else early


def key_of(fact: Fact) -> str:
    fields = fact.__dict__
    return join(*[fields["from_" if name == "from" else name] for name in fact.KEY])


def edition_of(fact: Fact, source: Source) -> Edition:
    fields = fact.__dict__
    value: Any = None
    extras = None
    if isinstance(fact, HourlyFact):
        value = value_text(fields[fact.VALUE])
        if fields.get("cause") not in (None, DEFAULT_CAUSE):
            extras = {"cause": fields["cause"]}
        elif fact.kind == "offer":
            extras = {name: str(fields[name]) for name in DAY_FIELDS if fields[name] is not None}
    elif not isinstance(fact, Withdrawal):
        value = fact.model_dump(mode="json", exclude={"version", "revision"})
    return Edition(value, source, fact.version, fact.revision, fields.get("hour"), extras or None)


def value_text(stated: Any) -> str | list[str | None]:
    if type(stated) is list:
        return [None if item is None else str(item) for item in stated]
    return str(stated)


def statements(edition: Edition, hourly: bool) -> Iterator[tuple[Slot, Any]]:
    """Each slot that an edition speaks of, with its word on it: None for a void."""
    value, extras = edition.value, edition.extras or {}
    if not hourly:
        yield WHOLE, value
        return
    hours = HOURS if edition.hour is None else (edition.hour,)
    if value is None:
        slots: Sequence[Slot] = (*hours, *DAY_FIELDS) if edition.hour is None else hours
        yield from ((slot, None) for slot in slots)
        return
    causes = extras.get("cause")
    for hour in hours:
        amount = value[hour - 1] if type(value) is list else value
        if amount is not None:
            cause = causes[hour - 1] if type(causes) is list else causes
            yield hour, (amount, cause or DEFAULT_CAUSE)
    if extras:
        yield from ((name, extras[name]) for name in DAY_FIELDS if name in extras)


class Standing:
    """The editions on one key, and the winner of each slot."""

    def __init__(self, editions: list[Edition], hourly: bool) -> None:
        self.editions: list[Edition] = []
        self.hourly = hourly
        self.winners: dict[Slot, tuple[tuple[int, int], Any, Edition]] = {}
        for edition in editions:
            self.admit(edition)

    def admit(self, edition: Edition) -> list[Slot]:
        """Keep an edition if it wins any slot. Returns the slots where it conflicts, and loses."""
        rank, winners = edition.rank, self.winners
        conflicts, won = [], False
        for slot, word in statements(edition, self.hourly):
            held = winners.get(slot)
            if held is None or rank > held[0]:
                winners[slot] = rank, word, edition
                won = True
            elif rank == held[0] and word != held[1]:
                conflicts.append(slot)
        if won:
            self.editions.append(edition)
        return conflicts

    def current(self) -> bytes | None:
        """The key's value as JSON, a Series or a fact, or None when nothing is known of it."""
        words = {slot: held[1] for slot, held in self.winners.items() if held[1] is not None}
        if not self.hourly:
            return msgspec.json.encode(words[WHOLE]) if words else None
        hours = [words.pop(hour, (None, DEFAULT_CAUSE)) for hour in HOURS]
        values, causes = zip(*hours, strict=True)
        if not any(values):
            return None
        series: dict[str, Any] = {"values": values}
        if causes.count(DEFAULT_CAUSE) < HOURS_PER_DAY:
            series["causes"] = causes
        series.update((name, words[name]) for name in DAY_FIELDS if name in words)
        return msgspec.json.encode(series)


def current_value(editions: list[Edition], hourly: bool) -> bytes | None:
    """The same as `Standing.current`, with short cuts for a day that was stated once."""
    if len(editions) == 1:
        only = editions[0]
        if type(only.value) is list and only.extras is None and any(only.value):
            return msgspec.json.encode({"values": only.value})
    return separate_hours(editions) or Standing(editions, hourly).current()


def separate_hours(editions: list[Edition]) -> bytes | None:
    """The current value, when each edition is a bare value for an hour of its own, and so wins."""
    values: list[str | None] = [None] * HOURS_PER_DAY
    for edition in editions:
        hour = edition.hour
        if hour is None or edition.value is None or edition.extras or values[hour - 1]:
            return None
        values[hour - 1] = edition.value
    return msgspec.json.encode({"values": values}) if editions else None
