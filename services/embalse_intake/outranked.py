"""Leaves word for whoever sent a fact that changed nothing because a higher rank holds."""

from collections import Counter

import msgspec

from embalse.engine.fact_store import key_at
from embalse.engine.processor import Context
from embalse.facts.editions import Edition, Standing, statements
from embalse.keys import parts_of
from embalse.store.views import NOTICES_KEPT, Outranked

_EXAMPLES = 3


class Notices:
    """This depends on the order of arrival, so it is no result."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, list[str]] = {}

    def check(self, kind: str, subject: str, rest: str, standing: Standing, lost: Edition) -> None:
        for slot, word in statements(lost, standing.hourly):
            rank, winning_word, winner = standing.winners[slot]
            if rank > lost.rank and word != winning_word:
                self._counts[lost.source.name] += 1
                examples = self._examples.setdefault(lost.source.name, [])
                if len(examples) < _EXAMPLES:
                    about = " ".join([kind, *parts_of(key_at(kind, subject, rest))])
                    examples.append(
                        f"{lost.source}: {about} has {_rank(lost)}, and the one from "
                        f"{winner.source} outranks it with {_rank(winner)}"
                    )
                return

    def write(self, context: Context) -> None:
        for name, count in self._counts.items():
            notice = msgspec.json.encode(Outranked(name, count, self._examples[name]))
            stream = context.out.store.outranked
            context.out.write(("XADD", stream, "MAXLEN", NOTICES_KEPT, "*", "notice", notice))


def _rank(edition: Edition) -> str:
    return f"version {edition.version or 'none'} and revision {edition.revision}"
