"""Shadow settlement: compares the operator's figures with ours."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property

import msgspec
from pydantic import BaseModel, Field

from embalse.audit.entries import result_key
from embalse.audit.errors import RejectedError
from embalse.audit.explain.explainer import explain_result
from embalse.audit.explain.outline import named, outline
from embalse.audit.explain.selection import Published
from embalse.audit.reconcile import asic
from embalse.audit.reconcile.figures import Figure, Value, current
from embalse.audit.reconcile.imar import HourlyPrices
from embalse.audit.reconcile.result_tables import (
    TheirResult,
    comparable,
    json_results,
    kinds_with,
    table_results,
)
from embalse.audit.reports import Report
from embalse.audit.visibility import Viewer
from embalse.engine.fact_store import FactStore
from embalse.engine.system import System
from embalse.ingest.assembly.names import Name, Registry
from embalse.ingest.options import Options
from embalse.ingest.sources.predispatch import is_imar
from embalse.keys import join, time_field
from embalse.quantities import ZERO, exact
from embalse.results.catalog import parse_result, result_model
from embalse.tabular.csv_writer import cell_text
from embalse.tabular.documents import Document
from embalse.tabular.errors import FileError, NotDataError
from embalse.tabular.sheets import is_workbook, read_sheets, text_head
from embalse.tabular.table import find_table
from embalse.tabular.xlsx_writer import Worksheet
from embalse.wording.language import translate

TREES = 200
"""How many results get their whole explanation. Every difference gets its formulas."""
RESULTS_NAMED = 10
COLUMNS = ("result", "field", "theirs", "ours", "difference", "note")


class Comparer:
    """It remembers what the files held, to tell afterwards what they lacked."""

    def __init__(self, system: System, options: Options, complete: bool) -> None:
        self._complete = complete
        self._system = system
        self._options = options
        self._keys: dict[str, set[str]] = defaultdict(set)
        self._times: dict[str, set[str]] = defaultdict(set)
        self._unused: dict[str, set[str]] = defaultdict(set)
        self._passed_over: list[str] = []
        self._prices = HourlyPrices(system, options)

    def notes(self) -> list[str]:
        return [*self._prices.notes(), *self.unread()]

    def unread(self) -> list[str]:
        """A misspelt column must not pass for one that agrees."""
        unused = ((kind, ", ".join(sorted(names))) for kind, names in self._unused.items() if names)
        return [
            *(f"Passed over {reason}." for reason in self._passed_over),
            *(f"Not compared in {kind}: {names}." for kind, names in unused),
        ]

    def figures(self, document: Document) -> Iterator[Figure]:
        try:
            yield from self._read(document)
        except FileError as error:
            if document.asked_for or not isinstance(error, NotDataError):
                raise RejectedError(f"{document.name}:{error.line}: {error}") from None
            if document.head(1):
                self._passed_over.append(f"{document.name}: {error}")

    def only_ours(self) -> Iterator[Published]:
        for kind, keys in self._keys.items():
            first, last = (pick(self._times[kind], default=None) for pick in (min, max))
            for _, published in self._system.books.scan(kind, {}, first=first, last=last):
                result = msgspec.json.decode(published)
                idle = kind == "balance" and not Decimal(result["amount"])
                if not idle and join(*(result[f] for f in result_model(kind).KEY)) not in keys:
                    yield result

    def _read(self, document: Document) -> Iterator[Figure]:
        system, options = self._system, self._options
        if not is_workbook(document) and text_head(document).startswith(b"{"):
            yield from self._beside_ours(json_results(document, options))
            return
        tables = 0
        for sheet in read_sheets(document, options.encoding):
            if is_imar(sheet):
                yield from self._prices.figures(sheet)
                tables += 1
                continue
            table = find_table(
                sheet, options, lambda h: asic.is_trsm(h) or asic.is_afac(h) or kinds_with(h)
            )
            if table is None:
                self._passed_over.append(f"{sheet.source}: it has no table of results")
            elif asic.is_trsm(table.headings):
                yield from asic.trsm_figures(system, table)
            elif asic.is_afac(table.headings):
                yield from asic.afac_figures(system, table, options, complete=self._complete)
            else:
                yield from self._beside_ours(table_results(table, options))
            tables += table is not None
        if not tables and document.asked_for:
            raise FileError(
                "it is no trsm, afac or iMAR, nor JSON Lines, and no header in it has a result's "
                "key with some of its fields"
            )

    @cached_property
    def _plants(self) -> Registry:
        """The operator's tables may give a plant by one of its aliases, or in other letters."""
        facts, registry = FactStore(self._system.store), Registry()
        for code in facts.subjects("plant"):
            for key, editions in facts.editions("plant", code):
                registry.admit("plant", key, editions[-1])
        return registry

    def _beside_ours(self, results: Iterable[TheirResult]) -> Iterator[Figure]:
        for theirs in results:
            kind = theirs.kind
            if result_model(kind).KEY[0] == "plant":
                name = Name("plant", str(theirs.key[0]))
                theirs.key[0] = self._plants.resolve(name) or name.written
            key = dict(zip(result_model(kind).KEY, map(str, theirs.key), strict=True))
            self._keys[kind].add(join(*theirs.key))
            if time := time_field(key):
                self._times[kind].add(key[time])
            self._unused[kind].update(theirs.unused)
            found = current(self._system, kind, *theirs.key)
            for field, value in theirs.values.items():
                our = _value(kind, field, found[0][field]) if found else None
                is_money = field.rpartition("_")[2] in ("cop", "usd", "amount")
                yield Figure(theirs.source, kind, key, field, value, our, found, is_money)


def _value(kind: str, field: str, published: str | int | None) -> Value:
    if published is None:
        return None
    return Decimal(published) if comparable(kind)[field] in (Decimal, int) else cell_text(published)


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
    notes: list[str] = Field(description="What was not compared, and an estimate's score.")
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
    steps = [*parse_result(result).explain().steps, *(f"missing: {m}" for m in result["missing"])]
    return [translate(step) for step in steps]


def _difference(figure: Figure) -> Difference:
    results, notes = figure.results, [f"ours is {figure.basis}"] if figure.basis else []
    if not results:
        notes.append("we have no such result")
    if any(result["status"] == "provisional" for result in results):
        notes.append("ours is provisional")
    steps = [named(r["kind"], result_key(r)) for r in results[:RESULTS_NAMED]]
    if len(results) > RESULTS_NAMED:
        steps.append(translate(f"and {len(results) - RESULTS_NAMED:,} more"))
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
