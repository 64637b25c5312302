"""Turns the names in the operator's files into registered codes, and never guesses."""

from collections import defaultdict
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from embalse.facts.base import Fact
from embalse.facts.editions import Edition, edition_of, key_of
from embalse.facts.record import Source
from embalse.facts.registry import REGISTRIES
from embalse.keys import parts_of
from embalse.tabular.words import LOST, could_be, fold

NEAR_MATCHES = 3


class Name(NamedTuple):
    subject: str
    written: str
    """The code to use if nothing is registered under any of the candidates."""
    candidates: tuple[str, ...] = ()
    """What to look up, best first, when that is more than `written`: a unit, then its plant."""


class Registry:
    """The plants and reservoirs that are registered. Complete it before resolving a name."""

    def __init__(self) -> None:
        self._editions: dict[tuple[str, str], Edition] = {}
        self._listed: dict[str, set[str]] = defaultdict(set)

    def admit(self, kind: str, key: str, edition: Edition) -> None:
        held = self._editions.get((kind, key))
        if held is None or edition.rank > held.rank:
            self._editions[kind, key] = edition

    def learn(self, fact: Fact, source: Source) -> None:
        if fact.kind in REGISTRIES:
            self.admit(fact.kind, key_of(fact), edition_of(fact, source))

    def list_plant(self, code: str, name: str) -> None:
        """A line of the operator's list of plants, which ties its code to its name."""
        self._listed[fold(name)].add(code)
        self._listed[fold(code)].add(name)

    def codes(self) -> set[tuple[str, str]]:
        """Each with its kind, since a plant and its reservoir often share a name."""
        return {(kind, parts_of(key)[0]) for kind, key in self._editions}

    def resolve(self, name: Name) -> str | None:
        candidates = name.candidates or (name.written,)
        if name.subject == "plant":
            listed = (self._listed.get(fold(candidate), set()) for candidate in candidates)
            candidates += tuple(next(iter(other)) for other in listed if len(other) == 1)
        for candidate in candidates:
            if codes := self._matches(name.subject, candidate):
                return next(iter(codes)) if len(codes) == 1 else None
        return None

    def near(self, name: Name) -> list[str]:
        """The registered codes that a name resembles, or that it fits more than one of."""
        codes, aliases = self._index[name.subject]
        spellings = {**aliases, **codes}
        close = get_close_matches(fold(name.written), spellings, NEAR_MATCHES, cutoff=0.75)
        near = dict.fromkeys(code for spelling in close for code in sorted(spellings[spelling]))
        return list(near)

    def _matches(self, subject: str, written: str) -> set[str]:
        codes, aliases = self._index[subject]
        folded = fold(written)
        if written in codes.get(folded, ()):
            return {written}
        if LOST in folded:
            spellings = (*codes.items(), *aliases.items())
            return {code for whole, fits in spellings if could_be(folded, whole) for code in fits}
        return codes.get(folded) or aliases.get(folded) or set()

    @cached_property
    def _index(self) -> dict[str, tuple[dict[str, set[str]], dict[str, set[str]]]]:
        """For each registry, its codes by folded code and by folded alias."""
        index: dict[str, tuple[dict[str, set[str]], dict[str, set[str]]]]
        index = {kind: ({}, {}) for kind in REGISTRIES}
        for (kind, key), edition in self._editions.items():
            if edition.value is not None:
                code, (codes, aliases) = parts_of(key)[0], index[kind]
                codes.setdefault(fold(code), set()).add(code)
                for alias in edition.value["aliases"]:
                    aliases.setdefault(fold(alias), set()).add(code)
        return index
