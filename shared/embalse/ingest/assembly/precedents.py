"""What the system's facts say of a key that a download is about to speak of.

The record of downloads is not on the log, so it can be lost or rolled back. Their revisions run
0, 1, 2 and so on, and the editions that they left are enough to take up the count again.
"""

from collections.abc import Sequence
from itertools import count, takewhile
from typing import Any

from embalse.days import HOURS
from embalse.facts.editions import WHOLE, Edition, Slot, Standing, edition_of, statements
from embalse.facts.parse import BadFactError, parse_fact
from embalse.ingest.assembly.assembler import Draft
from embalse.tabular.documents import JSON_LINES_SUFFIXES


class Precedents:
    """The unversioned editions on a draft's key."""

    def __init__(self, draft: Draft, editions: Sequence[Edition]) -> None:
        self._draft, self._hourly = draft, not draft.series.daily
        self._editions = [edition for edition in editions if edition.version is None]

    def following(self, revision: int) -> list[Edition]:
        """Those whose revisions follow one without a gap. From -1, a download must lead them."""
        if revision < 0 and not any(map(_may_be_a_first_download, self._editions)):
            return []
        used = {edition.revision for edition in self._editions}
        run = set(takewhile(used.__contains__, count(revision + 1)))
        return [edition for edition in self._editions if edition.revision in run]

    def repeated(self, editions: Sequence[Edition]) -> Edition | None:
        """The last of some editions that says just what the draft does."""
        words = self._words() if editions else {}
        return next((c for c in reversed(editions) if self._words_of(c) == words), None)

    def hours(self) -> int:
        """Bit n is set if hour n has a value."""
        winners = Standing(self._editions, self._hourly).winners
        stated = {slot for slot, (_, word, _) in winners.items() if word is not None}
        return sum(1 << hour for hour in HOURS if stated & {hour, WHOLE})

    def overruling(self, revision: int) -> Edition | None:
        """An edition that would keep another value in force, were the draft sent at a revision."""
        higher = [edition for edition in self._editions if edition.revision > revision]
        words = self._words() if higher else {}
        winners = Standing(higher, self._hourly).winners.items()
        return next((by for slot, (_, word, by) in winners if words.get(slot, word) != word), None)

    def _words(self) -> dict[Slot, Any]:
        try:
            return self._words_of(edition_of(parse_fact(self._draft.encode()), self._draft.source))
        except BadFactError:  # Intake will reject it, and say why.
            return {}

    def _words_of(self, edition: Edition) -> dict[Slot, Any]:
        return dict(statements(edition, self._hourly))


def was_sent_as_fact(edition: Edition) -> bool:
    name = edition.source.name.lower()
    return (
        edition.source.partition is not None
        or name.startswith("api:")
        or name.endswith(JSON_LINES_SUFFIXES)
    )


def _may_be_a_first_download(edition: Edition) -> bool:
    return edition.revision == 0 and edition.hour is None and not was_sent_as_fact(edition)
