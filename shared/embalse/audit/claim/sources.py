"""Where an input of a claim came from, as far as the reader may know."""

from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from embalse.audit.errors import listed
from embalse.audit.explain.fact_history import stated
from embalse.audit.explain.selection import Selection
from embalse.audit.visibility import Viewer
from embalse.engine.fact_store import is_hourly, key_fields
from embalse.engine.system import System
from embalse.facts.editions import WHOLE, Edition, Standing
from embalse.keys import Part, join
from embalse.results.explanation import Inputs

_FILES_NAMED = 4


class Reading(NamedTuple):
    value: Decimal
    source: str


class Sources:
    def __init__(self, system: System, viewer: Viewer) -> None:
        self._viewer = viewer
        self._selection = Selection(system)
        self._standing = cache(self._read)
        self._origins: dict[str, str | None] = {}

    def reading(
        self, kind: str, key: Mapping[str, Part], field: str, hour: int | None = None
    ) -> Reading | None:
        """The number that holds in a field of a fact, or in an hour of it."""
        standing = self._standing(kind, join(*key.values()))
        _, word, edition = standing.winners.get(hour or WHOLE, (None, None, None))
        if edition is None or word is None:
            return None
        value = word[0] if hour else word.get(field)
        return None if value is None else Reading(Decimal(value), self._cited(kind, edition))

    def origin(self, inputs: Inputs) -> str | None:
        """One fact's file and line, or the files of several."""
        if (asked := repr(inputs)) not in self._origins:
            kind = inputs.kind
            standings = (self._standing(kind, key) for key in self._selection.fact_keys(inputs))
            holding = (won for standing in standings for won in standing.winners.values())
            editions = {id(e): e for _, word, e in holding if word is not None}.values()
            files = sorted({self._viewer.text(edition.source.name) for edition in editions})
            self._origins[asked] = (
                self._cited(kind, next(iter(editions)))
                if len(editions) == 1
                else f"{kind}: {listed(files, _FILES_NAMED)}"
                if editions
                else None
            )
        return self._origins[asked]

    def _read(self, kind: str, key: str) -> Standing:
        """Empty for a fact that the reader may not see."""
        [editions] = self._selection.facts.editions_on(kind, [key])
        fields = key_fields(kind, key)
        if editions and not is_hourly(kind):
            fields |= stated(kind, editions[-1]) or {}
        return Standing(editions if self._viewer.fact(kind, fields) else [], is_hourly(kind))

    def _cited(self, kind: str, edition: Edition) -> str:
        rank = f"{edition.version or ''} r{edition.revision}".removesuffix(" r0").strip()
        return f"{kind}: {self._viewer.text(str(edition.source))}" + (f" ({rank})" if rank else "")
