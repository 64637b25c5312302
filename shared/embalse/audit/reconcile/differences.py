"""Shadow settlement: compares the operator's figures with ours."""

from collections.abc import Iterable
from decimal import Decimal

from pydantic import BaseModel, Field

from embalse.audit.entries import result_key
from embalse.audit.errors import RejectedError
from embalse.audit.explain.explainer import explain_result
from embalse.audit.explain.outline import named, outline
from embalse.audit.explain.selection import Published
from embalse.audit.reconcile.comparison import Comparer
from embalse.audit.reconcile.figures import Figure, Value
from embalse.audit.reports import Report
from embalse.audit.visibility import Viewer
from embalse.engine.system import System
from embalse.ingest.options import Options
from embalse.quantities import ZERO, exact
from embalse.results.catalog import parse_result, result_model
from embalse.tabular.documents import Document
from embalse.tabular.xlsx_writer import Worksheet

TREES = 200
"""How many results get their whole explanation. Every difference gets its formulas."""
RESULTS_NAMED = 10
COLUMNS = ("result", "field", "theirs", "ours", "difference", "note")


class Difference(BaseModel):
    source: str | None = Field(description="File and line. Null for a result that only we have.")
    kind: str
    key: dict[str, str]
    field: str | None
    theirs: Value
    ours: Value
    difference: Decimal | None = Field(description="Theirs less ours.")
    note: str
    steps: list[str] = Field(description="How ours was made.")

    def cells(self) -> list[object]:
        name = named(self.kind, self.key)
        return [name, self.field, self.theirs, self.ours, self.difference, self.note]


class Reconciliation(Report):
    compared: int = Field(description="How many figures the files hold.")
    differences: list[Difference]
    notes: list[str] = Field(description="What was not compared.")
    explanations: dict[str, str] = Field(description=f"Of the first {TREES} results that differ.")

    def summary(self) -> list[str]:
        count = f"Figures compared: {self.compared:,}. Differences: {len(self.differences):,}."
        return [count, *self.notes]

    def sheets(self) -> list[Worksheet]:
        rows = [[*d.cells(), d.source, "\n".join(d.steps)] for d in self.differences]
        lines = [
            (name, line) for name, text in self.explanations.items() for line in text.split("\n")
        ]
        return [
            Worksheet("Differences", (*COLUMNS, "source", "explanation"), rows, self.summary()),
            Worksheet("Explanations", ("result", "explanation"), lines),
        ]


@exact
def reconcile(
    system: System,
    documents: Iterable[Document],
    options: Options,
    tolerance: Decimal = ZERO,
    *,
    complete: bool = False,
) -> Reconciliation:
    """With `complete`, a result of ours that the files lack, within their days, is a difference."""
    if options.kind is not None:
        result_model(options.kind)
    comparer = Comparer(system, options, complete)
    compared, differing = 0, []
    for figure in (figure for document in documents for figure in comparer.figures(document)):
        compared += 1
        if not figure.agrees(tolerance):
            differing.append(figure)
    notes = comparer.notes()
    if not compared:
        raise RejectedError(" ".join(["there is no figure to compare.", *notes]))

    differences, only_ours = list(map(_difference, differing)), list(comparer.only_ours())
    results = [result for figure in differing for result in figure.results[:RESULTS_NAMED]]
    if complete:
        differences += map(_absent, only_ours)
        results += only_ours
    elif only_ours:
        notes.append(f"Results of ours for those days that the files lack: {len(only_ours):,}.")
    keys = {named(r["kind"], result_key(r)): (r["kind"], result_key(r)) for r in results}
    viewer = Viewer(system.store)
    return Reconciliation(
        compared=compared,
        differences=differences,
        notes=notes,
        explanations={
            name: outline(explain_result(system, viewer, *keys[name], depth=1))
            for name in list(keys)[:TREES]
        },
    )


def _steps(result: Published) -> list[str]:
    return [*parse_result(result).explain().steps, *(f"missing: {m}" for m in result["missing"])]


def _difference(figure: Figure) -> Difference:
    results, notes = figure.results, [f"ours is {figure.basis}"] if figure.basis else []
    if not results:
        notes.append("we have no such result")
    if any(result["status"] == "provisional" for result in results):
        notes.append("ours is provisional")
    steps = [named(r["kind"], result_key(r)) for r in results[:RESULTS_NAMED]]
    if len(results) > RESULTS_NAMED:
        steps.append(f"and {len(results) - RESULTS_NAMED:,} more")
    return Difference(
        source=figure.source,
        kind=figure.kind,
        key=figure.key,
        field=figure.field,
        theirs=figure.theirs if (gap := figure.gap()) is None else gap + Decimal(figure.ours or 0),
        ours=figure.ours,
        difference=gap,
        note="; ".join(notes),
        steps=_steps(results[0]) if len(results) == 1 else steps,
    )


def _absent(result: Published) -> Difference:
    return Difference(
        source=None,
        kind=result["kind"],
        key=result_key(result),
        field=None,
        theirs=None,
        ours=None,
        difference=None,
        note="only we have this result",
        steps=_steps(result),
    )
