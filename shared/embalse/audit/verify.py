"""Checks that the books hold together, trusting nothing that it can work out again."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal, InvalidOperation
from itertools import islice
from typing import Literal

import msgspec
from pydantic import BaseModel, Field

from embalse.audit.errors import BusyError
from embalse.audit.moments import Patience, at_rest
from embalse.audit.recomputation import Difference, differences
from embalse.audit.reports import Report
from embalse.audit.statements.balances import Amounts, published_balances
from embalse.audit.statements.closes import closes
from embalse.engine.system import System
from embalse.keys import join, parts_of
from embalse.quantities import ZERO, exact
from embalse.results.catalog import parse_result, result_kinds
from embalse.results.journal import GENESIS_HASH, Entry, entry_id
from embalse.store.keyspace import StoreError
from embalse.store.queries import Books
from embalse.store.transaction import current_tenure
from embalse.store.views import address_of, entry_writes
from embalse.tabular.xlsx_writer import Worksheet

_CHECKS = {
    "published": "Redis and Kafka each have all that was published",
    "chain": "each entry has its own hash, and the hash of the one before",
    "sequence": "entries are numbered without a gap",
    "zero_sum": "the legs of each entry add up to zero",
    "balances": "each balance is the sum of its legs",
    "indexes": "queries and statements reach every entry",
    "closes": "the journal is what it was at each close",
    "results": "the journal holds what the current results imply",
    "energy": "each plant's lots are its deliveries plus its balance",
    "recompute": "every result is what the current facts give when settled afresh",
}

_Line = tuple[str, str, date, str]
"""A result's address, with a concept, a day and a currency."""


class Failure(BaseModel):
    check: str
    entry: str | None = Field(description="The first entry at fault, when one is.")
    message: str


class Check(BaseModel):
    name: str
    outcome: Literal["passed", "failed", "skipped"]
    failures: int
    detail: str = Field(description="What holds, the first failure, or why it was skipped.")


class Verification(Report):
    ok: bool = Field(description="No check failed.")
    entries: int
    hash: str = Field(description="Of the last entry. Keep a copy outside the system.")
    first_failure: Failure | None
    checks: list[Check]
    differences: list[Difference] = Field(default=[], description="What `recompute` found.")

    def sheets(self) -> list[Worksheet]:
        rows = [(check.name, check.outcome, check.detail) for check in self.checks]
        title = [f"Entries: {self.entries:,}. Last hash: {self.hash}"]
        sheets = [Worksheet("Checks", ("check", "outcome", "detail"), rows, title)]
        if self.differences:
            header = "result", "key", "field", "in the books", "settled afresh"
            found = [
                (d.kind, " ".join(d.key), d.field, str(d.books), str(d.afresh))
                for d in self.differences
            ]
            sheets.append(Worksheet("Differences", header, found, ["Figures that differ"]))
        return sheets


@exact
def verify(system: System, patience: Patience, recompute: bool = False) -> Verification:
    """With `recompute`, it takes as long as settling every fact."""
    while True:
        tenure = current_tenure(system.store)
        verification = _verify(system, patience, recompute)
        # Across a failover, the journal that was read may be part one server's, part another's.
        if current_tenure(system.store) == tenure:
            return verification


def _verify(system: System, patience: Patience, recompute: bool) -> Verification:
    journal = _Journal(system)
    length, balances = journal.read_on()
    failures = [*journal.check_balances(balances), *journal.check_indexes(length)]
    failures += journal.check_closes()

    def compare() -> list[Failure]:
        journal.read_on()
        energy = (_failure("energy", None, fault) for fault in _unconserved(system.books))
        return [*journal.check_results(), *energy]

    # Results run ahead of the journal while services work, so a difference only counts at rest.
    skipped, lost = {}, []
    try:
        system.check_published()
        if compare():
            failures += at_rest(system, patience, lambda now: compare())
    except StoreError as error:
        lost = [_failure("published", None, str(error))]
        skipped = dict.fromkeys(("results", "energy", "recompute"), "Redis and Kafka disagree")
    except BusyError as error:
        skipped = dict.fromkeys(("results", "energy"), str(error))

    # This one was asked for, so a busy system is an error, and no reason to skip it.
    asked = recompute and not lost
    differing = at_rest(system, patience, lambda now: differences(system)) if asked else []
    failures += (_failure("recompute", None, str(difference)) for difference in differing)

    # Once an entry is missing, every index points one place off, so indexes say least.
    failures = lost + sorted(
        [*journal.failures, *failures],
        key=lambda failure: (failure.entry is None, failure.check == "indexes", failure.entry),
    )
    return Verification(
        ok=not failures,
        entries=len(journal.hashes) - 1,
        hash=journal.hashes[-1],
        first_failure=next(iter(failures), None),
        checks=[
            _check(name, failures, skipped.get(name))
            for name in _CHECKS
            if {"published": system.publishes, "recompute": recompute}.get(name, True)
        ],
        differences=differing,
    )


def _check(name: str, failures: list[Failure], skipped: str | None) -> Check:
    own = [failure for failure in failures if failure.check == name]
    if own:
        more = f" (and {len(own) - 1:,} more)" if len(own) > 1 else ""
        return Check(name=name, outcome="failed", failures=len(own), detail=own[0].message + more)
    outcome: Literal["passed", "skipped"] = "skipped" if skipped else "passed"
    return Check(name=name, outcome=outcome, failures=0, detail=skipped or _CHECKS[name])


def _failure(check: str, number: int | None, message: str) -> Failure:
    entry = None if number is None else entry_id(number)
    return Failure(check=check, entry=entry, message=f"{entry}: {message}" if entry else message)


class _Journal:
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
                self.failures.append(_failure("chain", number, "it cannot be read as an entry"))
                self.hashes.append("")
                continue
            self.failures += (_failure(c, number, text) for c, text in self._faults(entry, number))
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
                yield _failure("balances", None, text)

    def check_indexes(self, length: int) -> Iterator[Failure]:
        with self._system.store.redis.pipeline(transaction=False) as reads:
            for key in self._indexes:
                reads.zrangebyscore(key, 1, length)
            for (key, due), members in zip(self._indexes.items(), reads.execute(), strict=True):
                if wrong := due ^ set(map(int, members)):
                    yield _failure("indexes", min(wrong), f"{' '.join(parts_of(key))} is wrong")

    def check_closes(self) -> Iterator[Failure]:
        found = closes(self._system)
        self.read_on()
        for close in found:
            if self.hashes[close.position : close.position + 1] != [close.hash]:
                name = f"{close.month} was closed as {close.settlement}"
                text = f"it, or an entry before it, is not what it was when {name}"
                yield _failure("closes", close.position, text)

    def check_results(self) -> Iterator[Failure]:
        implied = {}
        for kind in (kind for kind, model in result_kinds().items() if model.moves_money()):
            for published in self._system.books.results(kind):
                try:
                    result = parse_result(published)
                    for p in result.postings():
                        implied[join(kind, result.key), p.concept, p.day, p.currency] = p.legs
                except (ValueError, KeyError, TypeError, InvalidOperation) as error:
                    yield _failure("results", None, f"a {kind} cannot be posted: {error}")
        for line in sorted({*implied, *self._posted}):
            due, posted = implied.get(line, {}), self._posted.get(line, {})
            for account in sorted({*due, *posted}):
                if due.get(account, ZERO) != posted.get(account, ZERO):
                    name, currency = " ".join(parts_of(line[0])), line[3]
                    text = (
                        f"{name} implies {due.get(account, ZERO):,} {currency} "
                        f"for {account}, and the journal holds {posted.get(account, ZERO):,}"
                    )
                    yield _failure("results", self._last.get(line), text)
                    break


class _Energy(msgspec.Struct):
    plant: str
    day: str
    kwh: Decimal
    lot_day: str = ""


def _unconserved(books: Books) -> Iterator[str]:
    """Each lot that delivered more than it held, and each plant's first day out of balance."""
    try:
        lots, deliveries, balances = (
            [msgspec.json.decode(published, type=_Energy) for published in books.results(kind)]
            for kind in ("eve_lot", "eve_delivery", "eve_balance")
        )
    except msgspec.DecodeError as error:
        yield f"an EVE result cannot be read: {error}"
        return
    left: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    change: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for lot in lots:
        left[lot.plant, lot.day] += lot.kwh
        change[lot.plant, lot.day] += lot.kwh
    for delivery in deliveries:
        left[delivery.plant, delivery.lot_day] -= delivery.kwh
        change[delivery.plant, delivery.day] -= delivery.kwh
    for (plant, day), kwh in sorted(left.items()):
        if kwh < 0:
            yield f"{plant} delivered {-kwh:,} kWh more than its lot of {day} held"

    stated = {(balance.plant, balance.day): balance.kwh for balance in balances}
    held: dict[str, Decimal] = defaultdict(Decimal)
    failed = set()
    for plant, day in sorted({*change, *stated}):
        held[plant] += change.get((plant, day), ZERO)
        if plant not in failed and stated.get((plant, day)) != held[plant]:
            failed.add(plant)
            balance = f"{stated[plant, day]:,}" if (plant, day) in stated else "missing"
            yield (
                f"on {day} the lots of {plant} less its deliveries are {held[plant]:,} kWh, "
                f"and its balance is {balance}"
            )
