"""What a claim holds, and how it is laid out as a workbook."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from pydantic import BaseModel, Field

from embalse.audit.explain.outline import named
from embalse.audit.reports import Report
from embalse.quantities import exact, money
from embalse.results.base import Status
from embalse.tabular.xlsx_writer import Formula, Worksheet, reference
from embalse.wording.language import translate

MISSING = "missing"
"""In place of a figure that nobody has given. It is text, so no formula can take it for zero."""

FIRST_ROW = 2
"""An input or a step is numbered by its row, so that a formula shows which it uses."""

_CELLS = re.compile(r"\[([IW])([0-9]+)(?::[IW]([0-9]+))?\]")
_SHEETS = {"I": "Inputs", "W": "Workings"}
_VALUE_COLUMN = "D"
_FORMULA = "A spreadsheet's formula, in which `[I2]` is an input and `[W2]` a step, by its id."


class ClaimInput(BaseModel):
    id: str
    name: str
    about: str
    value: Decimal | date | None = Field(description="Null when it is missing.")
    unit: str
    source: str


class ClaimStep(BaseModel):
    id: str
    name: str
    about: str
    value: Decimal
    formula: str = Field(description=_FORMULA)
    article: str


class Comparison(BaseModel):
    """One of our figures beside the operator's."""

    kind: str = Field(description="With `key`, the result, or the row of one of the ASIC's files.")
    key: dict[str, str]
    ours: Decimal | None
    formula: str | None = Field(description=_FORMULA)
    theirs: Decimal | None = Field(description="Null when the operator's files do not state it.")
    difference: Decimal | None = Field(description="Theirs less ours.")
    source: str | None = Field(description="Of theirs.")
    article: str


class ClaimLine(Comparison):
    """What one result comes to. A positive amount is owed to the agent."""

    day: date
    concept: str
    currency: str
    status: Status
    missing: list[str] = Field(description="The inputs that a provisional result still lacks.")


class StatedFigure(Comparison):
    """A figure in the operator's files, with the sign that it has there."""

    field: str
    note: str


class Claim(Report):
    agent: str
    month: str
    position: int = Field(description="It holds the journal up to this entry.")
    hash: str
    lines: list[ClaimLine]
    figures: list[StatedFigure] = Field(description="The operator's, on this agent and month.")
    notes: list[str]
    inputs: list[ClaimInput]
    steps: list[ClaimStep]

    def summary(self) -> list[str]:
        differing = sum(figure.difference != 0 for figure in self.figures)
        compared = (
            f"Figures of the operator compared: {len(self.figures):,}. Differences: {differing:,}."
            if self.figures
            else "The operator's figures are missing, so nothing is compared."
        )
        return [f"Claim of {self.agent} for {self.month}", compared, *self.notes]

    def sheets(self) -> list[Worksheet]:
        inputs = [
            (i.id, i.name, i.about, _as_input(i.value), i.unit, i.source) for i in self.inputs
        ]
        steps = [(s.id, s.name, s.about, _live(s.formula, s.value), s.article) for s in self.steps]
        return [
            self._lines_sheet(),
            self._figures_sheet(),
            Worksheet(
                _SHEETS["W"], ("no.", "step", "of", "value", "article"), steps, sortable=False
            ),
            Worksheet(
                _SHEETS["I"],
                ("no.", "input", "of", "value", "unit", "source"),
                inputs,
                sortable=False,
            ),
        ]

    def _lines_sheet(self) -> Worksheet:
        title = [
            *self.summary(),
            f"Journal position {self.position}, hash {self.hash[:16]}.",
            "A positive amount is owed to the agent. A difference is the operator's less ours.",
            "Our amounts are formulas: change an input, and they follow. Which days, hours, lots "
            "and plants take part stays as in the books.",
        ]
        header = (
            *("day", "concept", "result", "ours", "operator", "difference", "currency", "article"),
            *("status", "in the books", "operator's source", "lacks"),
        )
        rows = [
            (
                *(line.day, line.concept, named(line.kind, line.key), *_beside(line)),
                *(line.currency, line.article, line.status, line.ours, line.source),
                "; ".join(line.missing) or None,
            )
            for line in self.lines
        ]
        return Worksheet("Claim", header, rows, title, list(self._totals()))

    def _totals(self) -> Iterator[Sequence[object]]:
        for currency in sorted({line.currency for line in self.lines}):
            lines = [line for line in self.lines if line.currency == currency]
            for concept in sorted({line.concept for line in lines}):
                sums = _sums([line for line in lines if line.concept == concept], "GB")
                yield None, concept, "subtotal", *sums, currency
            yield None, None, "total for the month", *_sums(lines, "G"), currency

    def _figures_sheet(self) -> Worksheet:
        header = (
            *("result", "field", "note", "ours", "operator", "difference"),
            *("article", "operator's source"),
        )
        rows = [
            (named(f.kind, f.key), f.field, f.note or None, *_beside(f), f.article, f.source)
            for f in self.figures
        ]
        return Worksheet("Operator", header, rows)


def _live(formula: str, value: Decimal) -> Formula:
    def cells(match: re.Match[str]) -> str:
        rows = filter(None, match.groups()[1:])
        return reference(
            translate(_SHEETS[match[1]]), ":".join(f"${_VALUE_COLUMN}${row}" for row in rows)
        )

    return Formula(_CELLS.sub(cells, formula), value)


def _as_input(value: Decimal | date | None) -> object:
    return Formula.constant(value) if isinstance(value, Decimal) else value or translate(MISSING)


def _beside(one: Comparison) -> tuple[object, object, object]:
    """Ours, theirs and the difference, for columns D, E and F. Theirs may be typed in later."""
    missing = translate(MISSING)
    if one.ours is None:
        return missing, _as_input(one.theirs), missing
    places = max(0, -int(one.ours.as_tuple().exponent)) or 6
    gap = f'IF(ISNUMBER(E{{row}}),ROUND(E{{row}}-D{{row}},{places}),"{missing}")'
    return (
        _live(one.formula, one.ours) if one.formula else _as_input(one.ours),
        _as_input(one.theirs),
        Formula(gap, missing if one.difference is None else one.difference, one.ours),
    )


@exact
def _sums(lines: Sequence[ClaimLine], alike: str) -> Iterator[Formula]:
    """Of the lines that match the total's row in the columns `alike`. A gap leaves no sum."""
    missing = translate(MISSING)
    matching = "*".join(f"({c}{{first}}:{c}{{last}}={c}{{row}})" for c in alike)
    for column, field in zip("DEF", ("ours", "theirs", "difference"), strict=True):
        cells, values = f"{column}{{first}}:{column}{{last}}", [getattr(x, field) for x in lines]
        formula = f"ROUND(SUMPRODUCT({matching}*1,{cells}),2)"
        if field != "ours":
            formula = f'IF(SUMPRODUCT({matching}*ISTEXT({cells}))>0,"{missing}",{formula})'
        yield Formula(formula, missing if None in values else sum(values, money(0)), money(0))
