"""The EVE concepts of the ASIC's monthly files: trsm for the system, and afac for each agent.

The ASIC keeps positive and negative deltas apart and we net them, so each pair is compared as a
sum. Its files do not define the columns of afac, so those pairings are our reading.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial

import msgspec

from embalse.audit.errors import checked
from embalse.audit.explain.selection import Published
from embalse.audit.owners import Owners
from embalse.audit.reconcile.figures import Figure, at_line, current, number_in
from embalse.days import month_end, month_start
from embalse.engine.system import System
from embalse.facts.fields import Code
from embalse.ingest.catalog.periods import month_in_name
from embalse.ingest.options import Options
from embalse.quantities import ZERO, energy, money, rounded
from embalse.tabular.csv_writer import unguarded
from embalse.tabular.errors import FileError
from embalse.tabular.table import Table

_TRSM_PAIRS = {
    "delta_cop": ("DELTPOSSIS", "DELTNEGSIS"),
    "charged_cop": ("DEPOSSISLI", "DENEGSISLI"),
    "carry_cop": ("DEPOSFALTA", "DENEGFALTA"),
}
TRSM_FIELDS = {" + ".join(pair): field for field, pair in _TRSM_PAIRS.items()}
NET_SALES, SHARE = "Ventas − Compras por EEVE", "Restricciones por EEVE"
_SALES, _PURCHASES, _RESTRICTIONS = "ventasporeeve", "comprasporeeve", "restriccionesporeeve"
_STORED = "energiavendidayembalsadaasignadakwh"


def is_trsm(headings: list[str]) -> bool:
    return {"fecha", "codigo", "valor"} <= set(headings)


def is_afac(headings: list[str]) -> bool:
    return {"agente", _SALES, _PURCHASES} <= set(headings)


def trsm_figures(system: System, table: Table) -> Iterator[Figure]:
    day, code, value = (table.column(name) or 0 for name in ("fecha", "codigo", "valor"))
    wanted = {name for pair in _TRSM_PAIRS.values() for name in pair}
    months: dict[str, dict[str, tuple[int, Decimal]]] = defaultdict(dict)
    for row in table.rows([code], day):
        if (name := row.text(code).upper()) in wanted:
            with at_line(table, row):
                stated = months[table.notation.month(row.cell(day))]
                if name in stated:
                    raise FileError(f"{name} is there twice", row.line)
                if (amount := number_in(table, row.cell(value))) is not None:
                    stated[name] = row.line, amount
    if not months:
        raise FileError(f"it has none of the EVE concepts, such as {_TRSM_PAIRS['delta_cop'][0]}")
    for month, stated in months.items():
        results = current(system, "eve_month", month)
        for field, pair in _TRSM_PAIRS.items():
            if absent := [name for name in pair if name not in stated]:
                raise FileError(f"it has no {absent[0]} for {month}")
            yield Figure(
                f"{table.sheet.source}:{min(stated[name][0] for name in pair)}",
                "trsm",
                {"month": month},
                " + ".join(pair),
                sum((stated[name][1] for name in pair), ZERO),
                # A month with no delta and no carry has no result.
                Decimal(results[0][field]) if results else money(0),
                results,
                is_money=True,
                basis=f"{field} of eve_month {month}",
            )


def afac_figures(
    system: System, table: Table, options: Options, *, complete: bool
) -> Iterator[Figure]:
    """With `complete`, also what we have for the agents that the file lacks."""
    month = month_in_name(table.sheet.document, options)
    ours, at = _ByAgent(system, month), table.column("agente") or 0
    columns = [table.column(name) for name in (_SALES, _PURCHASES, _RESTRICTIONS, _STORED)]
    absent = {*ours.shares, *ours.deliveries, *ours.lots}
    for row in table.rows([at]):
        with at_line(table, row):
            agent = checked("AGENTE", Code, unguarded(row.text(at)))
            table.check_width(row, max(column or 0 for column in columns) + 1)
            sales, purchases, *rest = (number_in(table, row.cell(column)) for column in columns)
        net = None if sales is None and purchases is None else (sales or ZERO) - (purchases or ZERO)
        absent.discard(agent)
        for figure, theirs in zip(ours.figures(agent), (net, *rest), strict=True):
            if theirs is not None:
                yield _beside(figure, theirs, f"{table.sheet.source}:{row.line}")
    for agent in sorted(absent) if complete else ():
        yield from (figure for figure in ours.figures(agent) if figure.ours != 0)


def _beside(figure: Figure, theirs: Decimal, source: str) -> Figure:
    # afac bills whole pesos, so centavos alone are no difference.
    billed = (
        figure.is_money and isinstance(figure.ours, Decimal) and rounded(figure.ours, 0) == theirs
    )
    return replace(figure, source=source, theirs=theirs, ours=theirs if billed else figure.ours)


class _ByAgent:
    def __init__(self, system: System, month: str) -> None:
        self._month = month
        self._settled = current(system, "eve_month", month)
        self.shares = {s["agent"]: Decimal(s["cop"]) for m in self._settled for s in m["shares"]}
        self.deliveries: dict[str, list[Published]] = defaultdict(list)
        self.lots: dict[str, list[Published]] = defaultdict(list)
        owners, first, last = Owners(system.store), month_start(month), month_end(month)
        for kind, results in (("eve_delivery", self.deliveries), ("eve_lot", self.lots)):
            for _, published in system.books.scan(kind, {}, first=first, last=last):
                result = msgspec.json.decode(published)
                if agent := owners.owner(
                    "plant", result["plant"], date.fromisoformat(result["day"])
                ):
                    results[agent].append(result)

    def figures(self, agent: str) -> Iterator[Figure]:
        """Our side of each comparison."""
        ours = partial(Figure, None, "afac", {"agent": agent, "month": self._month})
        deliveries, lots = self.deliveries[agent], self.lots[agent]
        deltas = [delivery["delta_cop"] for delivery in deliveries]
        delta = None if None in deltas else sum(map(Decimal, deltas), money(0))
        basis = "Σ delta_cop of the agent's deliveries"
        yield ours(NET_SALES, None, delta, deliveries, True, basis)
        share, basis = self.shares.get(agent, money(0)), "the agent's share of charged_cop"
        yield ours(SHARE, None, share, self._settled, True, basis)
        sold = sum((Decimal(lot["kwh"]) for lot in lots), energy(0))
        basis = "Σ kwh of the agent's lots"
        yield ours("Energía vendida y embalsada Asignada", None, sold, lots, False, basis)
