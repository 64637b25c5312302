"""Turns the names in the operator's files into registered codes, and never guesses."""

from collections import defaultdict
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from embalse.facts.editions import Edition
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
    unit: str = ""
    """The unit that the row is about, when it can only be a part of `written`."""


class Registry:
    """The plants and reservoirs that are registered."""

    def __init__(self) -> None:
        self._editions: dict[tuple[str, str], Edition] = {}
        self._listed_codes: dict[str, set[str]] = defaultdict(set)
        self._listed_names: dict[str, list[str]] = {}

    def admit(self, kind: str, key: str, edition: Edition) -> None:
        held = self._editions.get((kind, key))
        if held is None or edition.rank > held.rank:
            self._editions[kind, key] = edition
            self.__dict__.pop("_index", None)

    def list_plant(self, code: str, names: Iterable[str]) -> None:
        """An entry of the operator's list of plants, which ties its code to its names."""
        self._listed_names[code] = [code, *names]
        for name in self._listed_names[code]:
            self._listed_codes[fold(name)].add(code)

    def codes(self) -> set[tuple[str, str]]:
        """Each with its kind, since a plant and its reservoir often share a name."""
        live = (address for address, edition in self._editions.items() if edition.value)
        return {(kind, parts_of(key)[0]) for kind, key in live}

    def commissioned(self) -> dict[str, str]:
        """The earliest day that each plant's facts give for it."""
        days: dict[str, str] = {}
        for (kind, _), edition in self._editions.items():
            if kind == "plant" and (plant := edition.value):
                day = plant["commissioned"]
                days[plant["plant"]] = min(day, days.get(plant["plant"], day))
        return days

    def has_plant(self, *names: str) -> bool:
        return any(self._matches("plant", name) for name in names)

    def names_of_whole(self, code: str) -> set[str]:
        """Folded, the names that are known to mean all of a plant. An alias may mean a unit."""
        return {fold(name) for name in (code, *self._tied(code))}

    def _tied(self, name: str) -> list[str]:
        codes = self._listed_codes.get(fold(name), set())
        return self._listed_names[next(iter(codes))] if len(codes) == 1 else []

    def resolve(self, name: Name) -> str | None:
        candidates = name.candidates or (name.written,)
        if name.subject == "plant":
            candidates += tuple(other for one in candidates for other in self._tied(one))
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
