"""Closes a month: notes where the journal stood. The journal only grows, so that never changes."""

from collections.abc import Iterator
from itertools import takewhile

from pydantic import BaseModel, Field

from embalse.audit.entries import as_it_is_now, entries_until, held_in, unposted
from embalse.audit.errors import FieldError, NotFoundError, checked, listed
from embalse.audit.moments import Moment, Patience, at_rest, hash_at
from embalse.audit.reports import Report
from embalse.audit.statements.digests import digests
from embalse.days import month_of, months_between, shift_month
from embalse.engine.fact_store import FactStore
from embalse.engine.system import System
from embalse.errors import EmbalseError
from embalse.facts.close import Close
from embalse.facts.editions import Edition, version_rank
from embalse.facts.fields import Month, Revision, Version
from embalse.facts.parse import MAX_FACT_BYTES
from embalse.facts.record import Record, Source
from embalse.results.journal import Entry
from embalse.tabular.xlsx_writer import Worksheet

# Whoever may post facts may post one of this kind, but cannot choose its source.
SOURCE = Source("embalse close", 1)


class ClosedMonth(BaseModel):
    month: str
    version: str
    position: int = Field(description="How many entries the journal had.")
    hash: str = Field(description="The hash of the last of them.")
    rulebook: str
    provisional_entries: int = Field(description="The month's entries that were not yet final.")


class Closes(Report):
    closes: list[ClosedMonth]

    def sheets(self) -> list[Worksheet]:
        rows = [list(dict(close).values()) for close in self.closes]
        title = [] if rows else ["No month has been closed."]
        return [Worksheet("Closes", list(ClosedMonth.model_fields), rows, title)]


def summary(close: Close) -> ClosedMonth:
    counted = {"version": close.settlement, "provisional_entries": len(close.provisional_entries())}
    return ClosedMonth(**dict(close) | counted)


def closes(system: System, month: str | None = None) -> list[Close]:
    """By month, then in the market's order of versions."""
    found = (_genuine(editions) for _, editions in FactStore(system.store).editions("close"))
    wanted = [close for close in found if close and month in (None, close.month)]
    return sorted(wanted, key=lambda close: (close.month, version_rank(close.settlement)))


def find_close(system: System, month: str, version: str, field: str = "version") -> Close:
    version, found = checked(field, Version, version), closes(system, month)
    for close in found:
        if close.settlement == version:
            return close
    others = listed([close.settlement for close in found])
    raise NotFoundError(f"{month} has not been closed as {version}; its closes are: {others}")


def close_month(system: System, month: str, version: str, patience: Patience) -> tuple[Close, bool]:
    """The close, and whether it is new. It is taken once everything sent so far is settled."""
    month, version = checked("month", Month, month), checked("version", Version, version)
    facts = FactStore(system.store)

    def editions() -> list[Edition]:
        return facts.standing("close", month, version).editions

    def read(now: Moment) -> Close | None:
        return None if _genuine(editions()) else _close_at(system, month, version, now, editions())

    new = None if _genuine(editions()) else at_rest(system, patience, read)
    if new is not None:
        system.secure()
        system.send([Record(new.model_dump_json().encode(), SOURCE)])
        if not _genuine(editions()):
            at_rest(system, patience, lambda now: None)
    if (close := _genuine(editions())) is None:
        raise EmbalseError("the close was rejected: the latest rejection says why")
    return close, new is not None


def _genuine(editions: list[Edition]) -> Close | None:
    """The first edition of ours holds, whatever outranks it later."""
    ours = (edition for edition in editions if edition.source.name == SOURCE.name and edition.value)
    return next((Close.model_validate(edition.value) for edition in ours), None)


def _close_at(
    system: System, month: str, version: str, now: Moment, others: list[Edition]
) -> Close:
    books = system.books
    if books.has_faults():
        raise FieldError(
            "month", "a calculation has failed, so the books may be wrong: see `fault`"
        )
    entries = list(entries_until(books, now.position, month=month))
    earlier = [close for close in closes(system) if close.month < month]
    follows = max(earlier, key=lambda close: (close.month, close.position), default=None)
    adjustments = list(_adjustments(system, month, follows, now.position)) if follows else []
    if not entries and not adjustments:
        raise FieldError(
            "month", f"the journal has no entry in {month}, so there is nothing to close"
        )
    close = Close(
        month=month,
        settlement=version,
        position=now.position,
        hash=hash_at(system, now.position),
        rulebook=now.rulebook,
        overrides=now.overrides,
        arrivals=now.arrivals,
        digests=digests(books, month),
        unposted=unposted(books, month),
        held=held_in(books, month),
        provisional=_provisional(system, [*entries, *adjustments]),
        follows_month=follows.month if follows else None,
        follows_position=follows.position if follows else 0,
        # An edition is only kept if it outranks those before it.
        version=others[-1].version if others else None,
        revision=checked("revision", Revision, others[-1].revision + 1 if others else 0),
    )
    return close if len(close.model_dump_json().encode()) <= MAX_FACT_BYTES else close.packed()


def _provisional(system: System, entries: list[Entry]) -> list[int]:
    statuses = (as_it_is_now(system.books, entry.result)["status"] for entry in entries)
    return [
        e.sequence for e, status in zip(entries, statuses, strict=True) if status == "provisional"
    ]


def _adjustments(system: System, month: str, follows: Close, position: int) -> Iterator[Entry]:
    """The entries for earlier months that the close before this one does not have."""
    later = takewhile(
        lambda pair: pair[0] <= position, system.books.entries(after=follows.position)
    )
    entries = (Entry.model_validate_json(published) for _, published in later)
    yield from (entry for entry in entries if month_of(entry.day) < month)
    for skipped in months_between(shift_month(follows.month, 1), shift_month(month, -1)):
        yield from entries_until(system.books, follows.position, month=skipped)
