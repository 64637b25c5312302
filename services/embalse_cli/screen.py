"""Tells the user at once which records will be rejected."""

from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.record import Record, Source
from embalse_cli.reading import tell

REJECTIONS_SHOWN = 20


class Screen:
    """Checks records as intake will, and shows the first few that fail."""

    def __init__(self) -> None:
        self.passed = 0
        self.rejected = 0
        self._sources: set[str] = set()

    def watch(self, records: Iterable[Record], keep_bad: bool) -> Iterator[Record]:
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

    def add_conflicts(self, rejections: Iterable[bytes]) -> None:
        """A conflict shows only once the system has compared a fact with those that it holds."""
        for published in rejections:
            rejection: dict[str, Any] = msgspec.json.decode(published)
            source = rejection["source"]
            if source.get("file") in self._sources and _is_valid(rejection["original"]):
                self._show(f"{Source(source['file'], source['line'])}: {rejection['reason']}")

    def _show(self, text: str) -> None:
        self.rejected += 1
        if self.rejected <= REJECTIONS_SHOWN:
            tell(f"Rejected {text}")
        elif self.rejected == REJECTIONS_SHOWN + 1:
            tell("More are rejected, and only counted here")


def _is_valid(original: str) -> bool:
    try:
        parse_fact(original)
    except BadFactError:
        return False
    return True
