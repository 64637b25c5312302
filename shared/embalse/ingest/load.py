"""Sends records to a system, and tells what became of them."""

from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from embalse.engine.progress import Progress
from embalse.engine.system import System
from embalse.facts.editions import key_of
from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.record import Record, Source
from embalse.facts.registry import REGISTRIES
from embalse.keys import join
from embalse.store.findings import findings, gather, outranked_lines, waiting_lines
from embalse.store.queries import Books

REJECTIONS_SHOWN = 20


class Load:
    """Checks records as intake will, so that the first few that fail are told at once."""

    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.passed = 0
        self.rejected = 0
        self.held = 0
        """Its own, and those that it caused. It is known once they settle, as are `remarks`."""
        self.remarks: list[str] = []
        self._sources: set[str] = set()
        self._keys: set[int] = set()
        self._registered: set[tuple[str, str]] = set()

    def checked(self, records: Iterable[Record], keep_bad: bool) -> Iterator[Record]:
        for record in records:
            self._sources.add(record.source.name)
            reason = record.refusal
            if reason is None:
                try:
                    fact = parse_fact(record.value)
                    self._keys.add(hash((fact.kind, key_of(fact))))
                    if fact.kind in REGISTRIES:
                        self._registered.add((fact.kind, getattr(fact, fact.kind)))
                except BadFactError as error:
                    reason = str(error)
            if reason is None:
                self.passed += 1
            else:
                self._show(f"{record.source}: {reason}")
            if reason is None or keep_bad:
                yield record

    def send(self, system: System, records: Iterable[Record], wait: bool) -> bool:
        """Returns whether they are settled. They are if no one else is there to settle them."""
        books, settles = system.books, wait or not system.has_worker
        earlier_rejections, mark = books.rejection_count(), books.outranked_mark()
        earlier = {finding.key for finding in findings(books)} if settles else set()
        waited = set(books.results("waiting"))
        system.send(self.checked(records, keep_bad=True))
        if not settles:
            return False
        system.wait(self.progress.settling)
        self._add_conflicts(system.books.rejections(after=earlier_rejections))
        self._add_findings(books, earlier)
        self.remarks += waiting_lines(set(books.results("waiting")) - waited)
        self.remarks += outranked_lines(
            n for n in books.outranked(mark) if n.source in self._sources
        )
        return True

    def _add_findings(self, books: Books, earlier: set[str]) -> None:
        """Its own, and those that it has brought on others, as a plant does on its readings."""
        told = []
        for finding in findings(books):
            is_own = hash((finding.fact_kind, join(*finding.fact_key.values()))) in self._keys
            is_new = finding.key not in earlier
            is_caused = is_new and not self._registered.isdisjoint(finding.fact_key.items())
            self.held += (is_own or is_caused) and finding.severity == "held"
            if is_own or is_new:
                told.append(finding)
        self.remarks += map(str, gather(told))

    def _add_conflicts(self, rejections: Iterable[bytes]) -> None:
        """A conflict shows only once the system has compared a fact with those that it holds."""
        for published in rejections:
            rejection: dict[str, Any] = msgspec.json.decode(published)
            source = rejection["source"]
            if source.get("file") in self._sources and _is_valid(rejection["original"]):
                self._show(f"{Source(source['file'], source['line'])}: {rejection['reason']}")

    def _show(self, text: str) -> None:
        self.rejected += 1
        if self.rejected <= REJECTIONS_SHOWN:
            self.progress.tell(f"Rejected {text}")
        elif self.rejected == REJECTIONS_SHOWN + 1:
            self.progress.tell("More are rejected, and only counted here")


def _is_valid(original: str) -> bool:
    try:
        parse_fact(original)
    except BadFactError:
        return False
    return True
