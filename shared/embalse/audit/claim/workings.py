"""The inputs and the steps of a claim, as they are written down.

A formula is a spreadsheet's, and names other cells as `[I2]` or `[W2]`. Each step carries the value
that the books have for it, which a workbook shows until it is recalculated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import TypeVar

import msgspec

from embalse.audit.claim.report import FIRST_ROW, ClaimInput, ClaimStep
from embalse.audit.claim.sources import Sources
from embalse.audit.explain.outline import named
from embalse.audit.visibility import Viewer
from embalse.batches import batches
from embalse.engine.system import System
from embalse.keys import Part, parts_of
from embalse.quantities import ZERO, money
from embalse.results.base import Result
from embalse.results.explanation import Inputs
from embalse.wording.language import said, translate

R = TypeVar("R", bound=Result)

# Excel reads no formula of more than 8,192 characters.
_TERMS_IN_A_SUM = 100


@dataclass(frozen=True)
class Cell:
    sheet: str
    number: int
    value: Decimal
    """Zero for a day, and for an input that is missing."""

    def __str__(self) -> str:
        return f"[{self.sheet}{self.number}]"


class Workbench:
    """What the workings of one claim share."""

    def __init__(self, system: System, viewer: Viewer, agent: str) -> None:
        self.agent, self.viewer, self.books = agent, viewer, system.books
        self.as_agent = Viewer(system.store, agent)
        """Values go through this, whoever asks. The asker's `viewer` decides only the sources."""
        self.sources = Sources(system, viewer)
        self.rulebook = cache(system.store.rulebook)
        self.inputs: list[ClaimInput] = []
        self.steps: list[ClaimStep] = []
        self.fields: dict[tuple[str, str, str], Cell] = {}
        """The cell of each field of a result, by kind, key and field."""
        self.kept: dict[tuple[object, ...], Cell] = {}
        """Cells that later workings go on from, such as what is left of a lot."""

    def result(self, model: type[R], *key: Part) -> R | None:
        published = self.books.result(model.kind_name(), *key)
        seen = published and self.as_agent.result(msgspec.json.decode(published))
        return model.model_validate(seen) if seen and seen["status"] != "void" else None

    def input(
        self, name: str, about: str, value: Decimal | date | None, unit: str, source: str
    ) -> Cell:
        """An input is written once, so that changing it moves every amount that uses it."""
        same = name, about, value, source
        if same not in self.kept:
            number = len(self.inputs) + FIRST_ROW
            self.inputs.append(
                ClaimInput(
                    id=f"I{number}",
                    name=translate(name),
                    about=about,
                    value=value,
                    unit=unit,
                    source=source,
                )
            )
            self.kept[same] = Cell("I", number, value if isinstance(value, Decimal) else ZERO)
        return self.kept[same]


class Workings:
    """Writes down how one result was made."""

    def __init__(self, bench: Workbench, result: Result) -> None:
        self.bench, self._result = bench, result
        self._about = named(result.kind, {f: str(getattr(result, f)) for f in result.KEY})
        explanation = result.explain()
        self._article, self._day = explanation.article, explanation.day

    def fact(
        self,
        name: str,
        value: Decimal | None,
        unit: str,
        kind: str,
        field: str,
        hour: int | None = None,
        /,
        **key: Part,
    ) -> Cell:
        """A fact's number, as the result used it. If the fact now differs, the result is cited."""
        reading = self.bench.sources.reading(kind, key, field, hour)
        if reading is None or reading.value != value:
            return self.given(name, value, unit, hour=hour)
        about = _in_hour(" ".join(map(str, key.values())), hour)
        return self.bench.input(name, about, reading.value, unit, reading.source)

    def given(
        self,
        name: str,
        value: Decimal | int | date | None,
        unit: str,
        *behind: Inputs,
        hour: int | None = None,
        of: str = "",
    ) -> Cell:
        """A figure that is taken from the books, with the facts `behind` it."""
        origins = filter(None, map(self.bench.sources.origin, behind))
        source = "; ".join([said("the result {name}", name=self._about), *origins])
        about = _in_hour(of or " ".join(parts_of(self._result.key)), hour)
        exact = Decimal(value) if isinstance(value, int) else value
        return self.bench.input(name, about, exact, unit, source)

    def parameter(self, name: str, value: Decimal | int | None = None) -> Cell:
        parameter = self.bench.rulebook(self._result.rulebook).parameters[name]
        number = Decimal(parameter.on(self._day) if value is None else value)
        return self.bench.input(name, "", number, "", translate(f"the rulebook: {parameter.cites}"))

    def step(self, name: str, formula: str, value: Decimal | int, hour: int | None = None) -> Cell:
        steps = self.bench.steps
        number, about = len(steps) + FIRST_ROW, _in_hour(self._about, hour)
        steps.append(
            ClaimStep(
                id=f"W{number}",
                name=translate(name),
                about=about,
                value=Decimal(value),
                formula=formula,
                article=self._article,
            )
        )
        return Cell("W", number, Decimal(value))

    def field(self, field: str, name: str, formula: str) -> Cell:
        """The step that gives one of the result's own fields."""
        cell = self.step(name, formula, getattr(self._result, field))
        self.bench.fields[self._result.kind, self._result.key, field] = cell
        return cell

    def written(self, field: str) -> Cell | None:
        return self.bench.fields.get((self._result.kind, self._result.key, field))

    def total(self, cells: Sequence[Cell]) -> str:
        """A formula for their sum."""
        groups = groupby(enumerate(cells), lambda at: (at[1].sheet, at[1].number - at[0]))
        runs = [[cell for _, cell in run] for _, run in groups]
        if len(runs) > _TERMS_IN_A_SUM:
            parts = ([c for run in some for c in run] for some in batches(runs, _TERMS_IN_A_SUM))
            return self.total([self.step("subtotal", self.total(p), value_of(p)) for p in parts])
        ranges = (
            f"[{run[0].sheet}{run[0].number}:{run[0].sheet}{run[-1].number}]" if run[1:] else run[0]
            for run in runs
        )
        return f"SUM({','.join(map(str, ranges))})" if cells[1:] else str(cells[0] if cells else 0)

    def share(
        self, name: str, amount: Cell, weight: Cell, whole: Cell, cop: Decimal, of: str = ""
    ) -> Cell:
        """One part of a split by largest remainder.

        Who gets a spare centavo depends on everyone's weight, which is private, so it is an input.
        """
        formula = f"ROUND({amount}*{weight}/{whole},2)"
        nearest = money(Fraction(amount.value) * Fraction(weight.value) / Fraction(whole.value))
        if spare := cop - nearest:
            label = "centavo that makes the parts add up, by largest remainder"
            formula = f"ROUND({formula}+{self.given(label, spare, 'COP', of=of)},2)"
        return self.step(name, formula, cop)


def value_of(cells: Sequence[Cell]) -> Decimal:
    return sum((cell.value for cell in cells), ZERO)


def _in_hour(about: str, hour: int | None) -> str:
    return about if hour is None else said("{about}, hour {hour}", about=about, hour=hour)
