"""Explains a result or an entry, from what each result says about how it was made."""

import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from functools import cache
from unicodedata import normalize

import msgspec

from embalse.audit.entries import as_it_is_now, entries_of, entries_until, result_key
from embalse.audit.errors import FieldError, NotFoundError, checked, storable
from embalse.audit.explain.fact_history import versions
from embalse.audit.explain.selection import Published, Selection, describe, slots_of
from embalse.audit.explain.tree import (
    AssumptionNode,
    EntryLine,
    EntryTree,
    FactNode,
    Formula,
    InputsNode,
    ParameterNode,
    ResultNode,
    ResultTree,
)
from embalse.audit.visibility import Viewer
from embalse.engine.fact_store import is_hourly, key_fields
from embalse.engine.system import System
from embalse.errors import excerpt
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import Standing
from embalse.facts.fields import Month
from embalse.keys import Part
from embalse.quantities import exact
from embalse.results.catalog import parse_result, result_model
from embalse.results.explanation import Explanation, Inputs
from embalse.results.journal import Entry, entry_id
from embalse.rules.journal import net_legs
from embalse.store.views import address_of
from embalse.wording.phrases import phrase, tree_of

DEPTH, MAX_DEPTH = 2, 10
BREADTH, MAX_BREADTH = 5, 2000
MAX_NODES = 5000
"""Past this many, no further result is opened."""

_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_ENTRY = re.compile(r"[Jj]?([0-9]{1,12})")


def explain_result(
    system: System,
    viewer: Viewer,
    kind: str,
    key: Mapping[str, str],
    depth: int = DEPTH,
    breadth: int = BREADTH,
) -> ResultTree:
    """`depth` levels of inputs, with at most `breadth` of each kind under each result."""
    parts = read_key(kind, key)
    published = system.books.result(kind, *parts)
    seen = published and viewer.result(msgspec.json.decode(published))
    if not seen:
        raise NotFoundError(f"there is no {kind} for {' '.join(map(str, parts))}")
    root = _Builder(system, viewer, breadth).grow(seen, depth)
    if kind == "balance":
        every = entries_until(system.books, system.books.journal_length(), seen["account"])
        posted = [entry for entry in every if entry.currency == seen["currency"]]
    else:
        posted = entries_of(system.books, seen)
    lines = [line for entry in posted if (line := _line(viewer, entry)).legs]
    return ResultTree(**dict(root), entry_count=len(lines), entries=lines[-breadth:])


def explain_entry(
    system: System, viewer: Viewer, name: str, depth: int = DEPTH, breadth: int = BREADTH
) -> EntryTree:
    """`name` is the entry's id or its number. Its result is explained as it was when posted."""
    match = _ENTRY.fullmatch(name.strip())
    if match is None:
        raise FieldError("id", f"{excerpt(name)} is not an entry's id, such as {entry_id(1)}")
    number = int(match[1])
    published = system.books.entry(number)
    entry = Entry.model_validate_json(published) if published else None
    if entry is None or not (line := _line(viewer, entry)).legs:
        raise NotFoundError(f"there is no entry {entry_id(number)}")
    node = None
    if seen := viewer.result(entry.result):
        node = _Builder(system, viewer, breadth).grow(seen, depth)
        if (revision := as_it_is_now(system.books, seen)["revision"]) != seen["revision"]:
            node.notes.append(
                f"This is revision {seen['revision']}, as it was posted. "
                f"The result is now at revision {revision}, and the inputs are today's."
            )
    steps = _entry_steps(system, entry, line)
    return EntryTree(**dict(line), steps=steps, formulas=_formulas(steps), result=node)


def read_key(kind: str, key: Mapping[str, str]) -> list[Part]:
    """A result's key from a user's text, in the order of its fields."""
    model = result_model(kind)
    hint = f"the key of {kind} is {', '.join(model.KEY)}"
    for field in key.keys() - model.KEY:
        raise FieldError(field[:80], f"unknown field; {hint}")
    parts = []
    for field in model.KEY:
        if field not in key:
            raise FieldError(field, f"this field is required; {hint}")
        parts.append(read_field(kind, field, key[field]))
    return parts


def read_field(kind: str, field: str, text: str) -> Part:
    annotation = Month if field == "month" else result_model(kind).model_fields[field].annotation
    if annotation is date and not _DAY.fullmatch(text.strip()):
        raise FieldError(field, f"{excerpt(text)} is not a day: write it as YYYY-MM-DD")
    part: Part = checked(field, annotation, normalize("NFC", storable(text.strip())))
    return part


def _line(viewer: Viewer, entry: Entry) -> EntryLine:
    legs = [leg for leg in entry.legs if viewer.sees_account(leg.account)]
    return EntryLine(**dict(entry) | {"legs": legs})


@exact
def _entry_steps(system: System, entry: Entry, line: EntryLine) -> list[str]:
    posted = net_legs(
        (leg.account, leg.amount)
        for other in entries_of(system.books, entry.result)
        for leg in other.legs
        if other.sequence < line.sequence
        and (other.concept, other.day, other.currency) == (line.concept, line.day, line.currency)
    )
    steps: list[str] = []
    for leg in line.legs:
        before = posted.get(leg.account, Decimal("0.00"))
        amount = phrase("{amount:,} {currency}", leg, currency=entry.currency)
        if entry.adjusts:
            amount = phrase(
                "implied − already posted = {implied:,} − {posted:,} = {amount}",
                implied=before + leg.amount,
                posted=before,
                amount=amount,
            )
        steps.append(phrase("{account} = {amount}", leg, amount=amount))
    return steps


def _formulas(steps: Sequence[str]) -> list[Formula]:
    return [Formula.model_validate(tree_of(step)) for step in steps]


class _Builder:
    """Works breadth first, so that what the bounds cut is what is furthest from the root."""

    def __init__(self, system: System, viewer: Viewer, breadth: int) -> None:
        self._viewer = viewer
        self._breadth = breadth
        self._selection = Selection(system)
        self._rulebook = cache(system.store.rulebook)
        self._nodes = 0

    def grow(self, result: Published, depth: int) -> ResultNode:
        root, used = self._result(result)
        queue = deque([(root, used, depth)])
        opened = set()
        while queue and self._nodes < MAX_NODES:
            node, used, levels = queue.popleft()
            if levels == 0 or address_of(node.result) in opened:
                continue
            opened.add(address_of(node.result))
            node.inputs = []
            for inputs in used:
                if inputs.kind in fact_kinds():
                    group = self._facts(inputs)
                else:
                    group, below = self._results(inputs)
                    queue += [(child, theirs, levels - 1) for child, theirs in below]
                node.inputs.append(group)
                self._nodes += len(group.facts) + len(group.results)
        return root

    def _result(self, result: Published) -> tuple[ResultNode, Sequence[Inputs]]:
        node = ResultNode(
            kind=result["kind"],
            key=result_key(result),
            status=result["status"],
            result=result,
            missing=result["missing"],
        )
        explanation = parse_result(result).explain()
        node.article, node.steps = explanation.article, list(explanation.steps)
        node.formulas = _formulas(explanation.steps)
        self._add_rules(node, explanation)
        if node.status == "void":
            node.notes.append("A correction removed it. These were its last figures.")
        return node, explanation.inputs

    def _add_rules(self, node: ResultNode, explanation: Explanation) -> None:
        made_by = node.result["rulebook"]
        rulebook = self._rulebook(made_by)
        if rulebook.id != made_by and explanation.parameters:
            # After an upgrade the same overrides have another fingerprint.
            node.notes.append(
                f"It was made under rulebook {made_by}. The parameters are those of {rulebook.id}."
            )
        for name in dict.fromkeys(explanation.parameters):
            parameter = rulebook.parameters[name]
            value = msgspec.to_builtins(parameter.on(explanation.day))
            node.parameters.append(
                ParameterNode(name=name, value=value, about=parameter.about, cites=parameter.cites)
            )
        for name in node.result["assumptions"]:
            if name in rulebook.assumptions:
                node.assumptions.append(AssumptionNode(**asdict(rulebook.assumptions[name])))

    def _results(
        self, inputs: Inputs
    ) -> tuple[InputsNode, list[tuple[ResultNode, Sequence[Inputs]]]]:
        found = [r for r in self._selection.results(inputs) if r["status"] != "void"]
        seen = list(filter(None, map(self._viewer.result, found)))
        below = [self._result(result) for result in seen[-self._breadth :]]
        group = _group(inputs, len(seen), len(found))
        group.results = [node for node, _ in below]
        return group, below

    def _facts(self, inputs: Inputs) -> InputsNode:
        kind, viewer = inputs.kind, self._viewer
        found = keys = self._selection.fact_keys(inputs)
        if not viewer.sees_all and is_hourly(kind):
            keys = [key for key in found if viewer.fact(kind, key_fields(kind, key))]
        elif not viewer.sees_all:
            # Whose it is may be in its value, as with the sides of a contract.
            keys = [key for key, fact in self._read(inputs, found).items() if fact.versions]
        group = _group(inputs, len(keys), len(found))
        group.facts = list(self._read(inputs, keys[-self._breadth :]).values())
        return group

    def _read(self, inputs: Inputs, keys: Sequence[str]) -> dict[str, FactNode]:
        kind, nodes = inputs.kind, {}
        for key, editions in zip(keys, self._selection.facts.editions_on(kind, keys), strict=True):
            standing = Standing(editions, is_hourly(kind))
            history = versions(self._viewer, kind, key, standing, slots_of(standing, inputs))
            nodes[key] = FactNode(kind=kind, key=key_fields(kind, key), versions=history)
        return nodes


def _group(inputs: Inputs, seen: int, found: int) -> InputsNode:
    where = {field: describe(selector) for field, selector in inputs.where.items()}
    return InputsNode(kind=inputs.kind, where=where, count=seen, withheld=seen < found)
