"""Follows results down their explanations to the facts and parameters that changed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from embalse.audit.explain.selection import Published, Selection, admits
from embalse.audit.statements.changes import Corrections
from embalse.audit.statements.digests import digest_name
from embalse.engine.fact_store import place
from embalse.engine.system import System
from embalse.facts.catalog import fact_kinds
from embalse.keys import parts_of
from embalse.results.catalog import parse_result
from embalse.results.explanation import Between, Inputs, Latest, inputs
from embalse.rules import Rulebook
from embalse.store.views import address_of

Cause = tuple[str, str]
"""A fact's kind and key, or PARAMETER and its name."""
PARAMETER = ""

_Step = tuple[set[Cause], list[Published]]


class Tracer:
    """It remembers each step, since the results of a month share most of their inputs."""

    def __init__(
        self,
        system: System,
        corrections: Corrections,
        rulebooks: Sequence[Rulebook],
        unchanged: set[str],
    ) -> None:
        self._selection = Selection(system)
        self._corrections = corrections
        self._rulebooks = rulebooks
        self._unchanged = unchanged
        self._results: dict[tuple[str, int], _Step] = {}
        self._inputs: dict[str, _Step] = {}
        self._accepted: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        """The acceptances that came or went, by the kind and key of the fact that each is about."""
        for key, correction in corrections.found.get("acceptance", {}).items():
            for edition in (*correction.before.editions, *correction.after.editions):
                if edition.value:
                    self._accepted[edition.value["fact_kind"]][edition.value["about"]].add(key)

    def causes(self, results: Iterable[Published]) -> set[Cause]:
        found: set[Cause] = set()
        pending, seen = list(results), set()
        while pending:
            result = pending.pop()
            name = address_of(result), result["revision"]
            if name not in seen:
                seen.add(name)
                if name not in self._results:
                    self._results[name] = self._from_result(result)
                causes, below = self._results[name]
                found |= causes
                pending += below
        return found

    def _from_result(self, result: Published) -> _Step:
        explanation = parse_result(result).explain()
        causes = {
            (PARAMETER, name)
            for name in explanation.parameters
            if self._moved(name, explanation.day)
        }
        below = []
        for wanted in (*explanation.inputs, *_circumstances(result, explanation.day)):
            if repr(wanted) not in self._inputs:
                self._inputs[repr(wanted)] = self._from_inputs(wanted)
            facts, results = self._inputs[repr(wanted)]
            causes |= facts
            below += results
        return causes, below

    def _moved(self, parameter: str, day: date) -> bool:
        before, after = (rulebook.parameters[parameter].on(day) for rulebook in self._rulebooks)
        return bool(before != after)

    def _from_inputs(self, wanted: Inputs) -> _Step:
        if wanted.kind not in fact_kinds():
            results = self._selection.results(wanted)
            return set(), [r for r in results if digest_name(r) not in self._unchanged]
        changed = self._corrections.found.get(wanted.kind, {})
        accepted = self._accepted.get(wanted.kind, {})
        keys = (
            self._selection.fact_keys(wanted, self._held_throughout) if changed or accepted else []
        )
        hour = wanted.where.get("hour")
        abouts = (" ".join(parts_of(key)) for key in keys)
        return {
            ("acceptance", answer) for about in abouts for answer in accepted.get(about, ())
        } | {
            (wanted.kind, key)
            for key in keys
            if key in changed and (hour is None or any(admits(hour, s) for s in changed[key].slots))
        }, []

    def _held_throughout(self, kind: str, key: str) -> bool:
        """The latest fact at one moment may not be the latest at the other, and both count."""
        [editions] = self._selection.facts.editions_on(kind, [key])
        standings = self._corrections.standings(kind, place(kind, key)[0], editions)
        return all(standing.current() for standing in standings)


def _circumstances(result: Published, day: date) -> Iterator[Inputs]:
    """What can move a result without being a term of its formulas."""
    plant = result.get("plant")
    if plant and result.get("agent"):
        yield inputs("plant", plant=plant, from_=Latest(day))
    if result["kind"] == "eve_delivery":
        yield inputs("metering", plant=result["plant"], day=Between(result["lot_day"], day))
