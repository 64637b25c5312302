"""Sends records to a system, and tells what became of them."""

from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from embalse.engine.progress import Progress
from embalse.engine.system import System
from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.record import Record, Source

REJECTIONS_SHOWN = 20


class Load:
    """Checks records as intake will, so that the first few that fail are told at once."""

    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.passed = 0
        self.rejected = 0
        self._sources: set[str] = set()

    def checked(self, records: Iterable[Record], keep_bad: bool) -> Iterator[Record]:
        for record in records:
            self._sources.add(record.source.name)
            reason = record.refusal
            if reason is None:
                try:
                    parse_fact(record.value)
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
        earlier_rejections = system.books.rejection_count()
        system.send(self.checked(records, keep_bad=True))
        if not wait and system.has_worker:
            return False
        system.wait(self.progress.settling)
        self._add_conflicts(system.books.rejections(after=earlier_rejections))
        return True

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
