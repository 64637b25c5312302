"""An explanation as indented text, for a terminal or a cell."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from embalse.audit.explain.tree import (
    EntryLine,
    EntryTree,
    FactNode,
    FactVersion,
    InputsNode,
    ResultNode,
    ResultTree,
)
from embalse.audit.translation import translated_model
from embalse.results.explanation import figure
from embalse.tabular.csv_writer import cell_text
from embalse.wording.language import numerals, said, translate

_TIMES = "day", "lot_day", "month", "year", "from"
"""Key fields that hold nothing of a user's."""


@dataclass
class Branch:
    text: str
    below: list["Branch"] = field(default_factory=list)

    def lines(self, first: str = "", rest: str = "") -> Iterator[str]:
        yield first + self.text
        for branch in self.below:
            last = branch is self.below[-1]
            yield from branch.lines(
                rest + ("└─ " if last else "├─ "), rest + ("   " if last else "│  ")
            )


def outline(tree: ResultTree | EntryTree) -> str:
    return "\n".join(branches(tree).lines())


def branches(tree: ResultTree | EntryTree) -> Branch:
    # An assumption is spelt out where it first appears, and only named after that.
    told: set[str] = set()
    tree = translated_model(tree)
    if isinstance(tree, EntryTree):
        root = Branch(
            said("entry {entry}", entry=_entry(tree)), [Branch(step) for step in tree.steps]
        )
        if tree.result is not None:
            root.below.append(_result(tree.result, told))
    else:
        root = _result(tree, told)
        if tree.entries:
            posted = [Branch(f"{_entry(entry)}: {_legs(entry)}") for entry in tree.entries]
            root.below.append(
                Branch(
                    said("journal: {count}", count=_count(tree.entry_count, len(posted))), posted
                )
            )
    return root


def named(kind: str, key: Mapping[str, str]) -> str:
    """A result or a fact, as `explain` takes it."""
    return " ".join([kind, *key.values()])


def rank_and_source(version: FactVersion) -> str:
    rank = _revised(version.version or translate("no version"), version.revision)
    return f"{rank}, {version.source}"


def spans(numbers: Sequence[int]) -> str:
    """[1, 2, 3, 7] is `1-3, 7`."""
    runs = ([h for _, h in run] for _, run in groupby(enumerate(numbers), lambda at: at[1] - at[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def fields_text(fields: Mapping[str, Any] | None) -> str:
    if fields is None:
        return translate("withdrawn")
    shown = {name: value for name, value in fields.items() if value not in (None, [])}
    return ", ".join(f"{name} {value_text(value)}" for name, value in shown.items())


def value_text(value: Any) -> str:
    if isinstance(value, dict):
        return f"({fields_text(value)})"
    if not isinstance(value, list):
        return "?" if value is None else cell_text(value)
    runs = ((text, len(list(run))) for text, run in groupby(map(value_text, value)))
    return f"[{', '.join(text if n == 1 else f'{text} ×{n}' for text, n in runs)}]"


def _entry(entry: EntryLine) -> str:
    adjusts = said(", adjusts {adjusts}", adjusts=entry.adjusts) if entry.adjusts else ""
    return f"{entry.id} {entry.concept} {entry.day}{adjusts}"


def _legs(entry: EntryLine) -> str:
    legs = ", ".join(f"{leg.account} {numerals(figure(leg.amount))}" for leg in entry.legs)
    return f"{legs} {entry.currency}"


def _result(node: ResultNode, told: set[str]) -> Branch:
    stamp = _revised(translate(node.status), node.result["revision"])
    lines = [
        *node.notes,
        *node.steps,
        *(said("missing: {input}", input=name) for name in node.missing),
    ]
    if node.inputs is not None:
        lines += [
            said(
                "parameter {name} = {value} ({cites})",
                name=p.name,
                value=value_text(p.value),
                cites=p.cites,
            )
            for p in node.parameters
        ]
        for reading in node.assumptions:
            about = "" if reading.name in told else f": {reading.about}"
            lines.append(f"{translate(reading.nature)} {reading.name}{about}")
            told.add(reading.name)
    below = [*map(Branch, lines)]
    for group in node.inputs or ():
        if (branch := _inputs(group, told)) not in below:
            below.append(branch)
    return Branch(f"{named(node.kind, node.key)} ({stamp}) {node.article}", below)


def _inputs(group: InputsNode, told: set[str]) -> Branch:
    below = [*map(_fact, group.facts), *(_result(node, told) for node in group.results)]
    if group.count == len(below) == 1 and not group.withheld:
        return below[0]
    chosen = {n: translate(v) if n in _TIMES else v for n, v in group.where.items()}
    where = ", ".join(f"{name} {value}" for name, value in chosen.items()) or translate("all")
    others = translate(", besides those of other agents") if group.withheld else ""
    return Branch(f"{group.kind} ({where}): {_count(group.count, len(below))}{others}", below)


def _count(count: int, shown: int) -> str:
    if shown < count:
        return said("the last {shown} of {count:,}", shown=shown, count=count)
    return str(count or translate("none"))


def _revised(state: str, revision: int) -> str:
    return said("{state}, revision {revision}", state=state, revision=revision)


def _fact(node: FactNode) -> Branch:
    name, told = said("fact {name}", name=named(node.kind, node.key)), []
    for version in node.versions:
        text = f"{fields_text(version.stated)} ({rank_and_source(version)})"
        if not version.holds:
            text = said("replaced: {fact}", fact=text)
        elif version.hours and len(node.versions) > 1:
            text = said("holds in hour {hours}: {fact}", hours=spans(version.hours), fact=text)
        told.append(text)
    if len(told) > 1:
        return Branch(name, [*map(Branch, told)])
    return Branch(f"{name}: {told[0] if told else translate('says nothing of this hour')}")
