"""Reads the journal entry by entry, and holds the rest of the books to it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal, InvalidOperation
from itertools import islice

from pydantic import BaseModel, Field

from embalse.audit.statements.balances import Amounts, published_balances
from embalse.audit.statements.closes import closes
from embalse.engine.system import System
from embalse.keys import join, parts_of
from embalse.quantities import ZERO
from embalse.results.catalog import parse_result, result_kinds
from embalse.results.journal import GENESIS_HASH, Entry, entry_id
from embalse.store.views import address_of, entry_writes

_Line = tuple[str, str, date, str]
"""A result's address, with a concept, a day and a currency."""


class Failure(BaseModel):
    check: str
    entry: str | None = Field(description="The first entry at fault, when one is.")
    message: str


def failure_of(check: str, number: int | None, message: str) -> Failure:
    entry = None if number is None else entry_id(number)
    return Failure(check=check, entry=entry, message=f"{entry}: {message}" if entry else message)


class JournalAudit:
    """A fold over the entries, which can go on from where it stopped."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.failures: list[Failure] = []
        self.hashes = [GENESIS_HASH]
        self._sums: Amounts = defaultdict(Decimal)
        self._posted: dict[_Line, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        self._last: dict[_Line, int] = {}
        self._indexes: dict[str, set[int]] = defaultdict(set)

    def read_on(self) -> tuple[int, Amounts]:
        """Read to the journal's end. Returns its length, and the balances published with it."""
        length, balances = published_balances(self._system.store)
        done = len(self.hashes) - 1
        unread = islice(self._system.books.journal(done), max(0, length - done))
        for number, published in enumerate(unread, start=done + 1):
            try:
                entry = Entry.model_validate_json(published)
                address = address_of(entry.result)
            except Exception:  # Tampered bytes can fail in any way.
                self.failures.append(failure_of("chain", number, "it cannot be read as an entry"))
                self.hashes.append("")
                continue
            self.failures += (
                failure_of(c, number, text) for c, text in self._faults(entry, number)
            )
            self._add(entry, number, address)
        return length, balances

    def _faults(self, entry: Entry, number: int) -> Iterator[tuple[str, str]]:
        if (entry.sequence, entry.id) != (number, entry_id(number)):
            yield "sequence", f"in its place is {entry.id}, with sequence {entry.sequence}"
        if entry.hash != entry.computed_hash():
            yield "chain", "its content does not match its hash"
        if entry.previous_hash != self.hashes[-1]:
            yield "chain", "it does not follow from the entry before it"
        if total := sum(leg.amount for leg in entry.legs):
            yield "zero_sum", f"its legs add up to {total:,} {entry.currency}"

    def _add(self, entry: Entry, number: int, address: str) -> None:
        self.hashes.append(entry.hash)
        line = address, entry.concept, entry.day, entry.currency
        self._last[line] = number
        for leg in entry.legs:
            self._sums[leg.account, entry.currency] += leg.amount
            self._posted[line][leg.account] += leg.amount
        for command, key, *_ in entry_writes(self._system.store, entry, b""):
            if command == "ZADD":
                self._indexes[key].add(number)

    def check_balances(self, balances: Amounts) -> Iterator[Failure]:
        for account, currency in sorted({*balances, *self._sums}):
            shown, due = (sums.get((account, currency), ZERO) for sums in (balances, self._sums))
            if shown != due:
                text = f"{account} shows {shown:,} {currency}, and its legs add up to {due:,}"
                yield failure_of("balances", None, text)

    def check_indexes(self, length: int) -> Iterator[Failure]:
        with self._system.store.redis.pipeline(transaction=False) as reads:
            for key in self._indexes:
                reads.zrangebyscore(key, 1, length)
            for (key, due), members in zip(self._indexes.items(), reads.execute(), strict=True):
                if wrong := due ^ set(map(int, members)):
                    yield failure_of("indexes", min(wrong), f"{' '.join(parts_of(key))} is wrong")

    def check_closes(self) -> Iterator[Failure]:
        found = closes(self._system)
        self.read_on()
        for close in found:
            if self.hashes[close.position : close.position + 1] != [close.hash]:
                name = f"{close.month} was closed as {close.settlement}"
                text = f"it, or an entry before it, is not what it was when {name}"
                yield failure_of("closes", close.position, text)

    def check_results(self) -> Iterator[Failure]:
        implied = {}
        for kind in (kind for kind, model in result_kinds().items() if model.moves_money()):
            for published in self._system.books.results(kind):
                try:
                    result = parse_result(published)
                    for p in result.postings():
                        implied[join(kind, result.key), p.concept, p.day, p.currency] = p.legs
                except (ValueError, KeyError, TypeError, InvalidOperation) as error:
                    yield failure_of("results", None, f"a {kind} cannot be posted: {error}")
        for line in sorted({*implied, *self._posted}):
            due, posted = implied.get(line, {}), self._posted.get(line, {})
            for account in sorted({*due, *posted}):
                if due.get(account, ZERO) != posted.get(account, ZERO):
                    name, currency = " ".join(parts_of(line[0])), line[3]
                    text = (
                        f"{name} implies {due.get(account, ZERO):,} {currency} "
                        f"for {account}, and the journal holds {posted.get(account, ZERO):,}"
                    )
                    yield failure_of("results", self._last.get(line), text)
                    break
