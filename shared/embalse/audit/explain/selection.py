"""Finds the facts and results that an explanation names as its inputs."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import groupby, takewhile
from typing import Any

import msgspec

from embalse.days import HOURS
from embalse.engine.fact_store import FactStore, is_hourly, subject_field
from embalse.engine.system import System
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import Slot, Standing, current_value
from embalse.keys import Part, join, part_text, parts_of, time_field
from embalse.results.catalog import result_model
from embalse.results.explanation import Between, Inputs, Latest, Selector

Published = dict[str, Any]
"""A result, as the JSON that was published."""


def admits(selector: Selector, value: Part) -> bool:
    text = part_text(value)
    if isinstance(selector, Between):
        return part_text(selector.first) <= text <= part_text(selector.last)
    if isinstance(selector, Latest):
        return text <= part_text(selector.until)
    return text == part_text(selector)


def describe(selector: Selector) -> str:
    if isinstance(selector, Between):
        return f"{selector.first} to {selector.last}"
    return f"latest by {selector.until}" if isinstance(selector, Latest) else str(selector)


def slots_of(standing: Standing, inputs: Inputs) -> list[Slot]:
    """The slots of a fact that some inputs use: all of them, unless they name an hour."""
    if "hour" not in inputs.where or not standing.hourly:
        return list(standing.winners)
    return [h for h in HOURS if h in standing.winners and admits(inputs.where["hour"], h)]


class Selection:
    """It remembers which keys there are, so make one for each question."""

    def __init__(self, system: System) -> None:
        self.facts = FactStore(system.store)
        self._books = system.books
        self._subjects = lru_cache(maxsize=None)(self.facts.subjects)
        self._keys = lru_cache(maxsize=2000)(self.facts.keys)

    def fact_keys(
        self, inputs: Inputs, holds: Callable[[str, str], bool] | None = None
    ) -> list[str]:
        """The keys that match, withdrawn ones included.

        `Latest` goes back to a key that `holds(kind, key)`: by default, one that has a value now.
        """
        kind, where = inputs.kind, inputs.where
        fields = fact_kinds()[kind].KEY
        subject, exact = subject_field(kind), _exact(where)
        subjects = [""]
        if subject is not None:
            subjects = [part_text(exact[subject])] if subject in exact else self._subjects(kind)
        if all(field in exact for field in fields if field != subject):
            keys = [join(*(s if f == subject else exact[f] for f in fields)) for s in subjects]
            held = zip(keys, self.facts.editions_on(kind, keys), strict=True)
            return [key for key, editions in held if editions and _matches(key, fields, where)]
        latest = _latest_field(fields, where)
        others = {field: selector for field, selector in where.items() if field != latest}
        found: list[str] = []
        for code in subjects:
            keys = [key for key in self._keys(kind, code) if _matches(key, fields, others)]
            found += keys if latest is None else _latest(inputs, latest, keys, holds or self._holds)
        return found

    def _holds(self, kind: str, key: str) -> bool:
        [editions] = self.facts.editions_on(kind, [key])
        return current_value(editions, is_hourly(kind)) is not None

    def results(self, inputs: Inputs) -> Iterator[Published]:
        """The current results that match. One that is named by its whole key may be void."""
        kind, where = inputs.kind, inputs.where
        fields, exact = result_model(kind).KEY, _exact(where)
        if exact.keys() >= set(fields):
            published = self._books.result(kind, *(exact[field] for field in fields))
            return iter([msgspec.json.decode(published)] if published else [])
        if latest := _latest_field(fields, where):
            return self._latest_results(inputs, latest)
        return self._scan(kind, where)

    def _scan(self, kind: str, where: Mapping[str, Selector], **order: Any) -> Iterator[Published]:
        fields = result_model(kind).KEY
        time = where.get(time_field(fields) or "")
        if isinstance(time, Between):
            order |= {"first": time.first, "last": time.last}
        elif isinstance(time, Latest):
            order |= {"last": time.until}
        exact = {field: value for field, value in _exact(where).items() if field in fields}
        for _, published in self._books.scan(kind, exact, **order):
            result = msgspec.json.decode(published)
            if all(admits(where[field], result[field]) for field in fields if field in where):
                yield result

    def _latest_results(self, inputs: Inputs, latest: str) -> Iterator[Published]:
        kind, first = inputs.kind, result_model(inputs.kind).KEY[0]
        narrowings: Iterable[dict[str, Selector]] = [{}]
        if first != latest and first not in inputs.where:
            narrowings = ({first: subject} for subject in self._books.subjects(kind))
        for narrowing in narrowings:
            backwards = self._scan(kind, inputs.where | narrowing, reverse=True, page=10)
            _, last = next(groupby(backwards, lambda result: result[latest]), (None, iter(())))
            yield from reversed(list(last))


def _exact(where: Mapping[str, Selector]) -> dict[str, Part]:
    return {f: s for f, s in where.items() if not isinstance(s, Between | Latest)}


def _latest_field(fields: Iterable[str], where: Mapping[str, Selector]) -> str | None:
    return next((field for field in fields if isinstance(where.get(field), Latest)), None)


def _matches(key: str, fields: Iterable[str], where: Mapping[str, Selector]) -> bool:
    pairs = zip(fields, parts_of(key), strict=True)
    return all(admits(where[field], part) for field, part in pairs if field in where)


def _latest(
    inputs: Inputs, field: str, keys: list[str], holds: Callable[[str, str], bool]
) -> list[str]:
    """One subject's last key that holds, with the withdrawn ones that were passed over."""
    at = fact_kinds()[inputs.kind].KEY.index(field)
    earlier = [key for key in keys if admits(inputs.where[field], parts_of(key)[at])]
    candidates = earlier[::-1] + (keys[len(earlier) :] if field == "from" else [])
    passed = list(takewhile(lambda key: not holds(inputs.kind, key), candidates))
    return sorted(candidates[: len(passed) + 1])
