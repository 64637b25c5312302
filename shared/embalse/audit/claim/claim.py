"""Puts together an agent's claim for a month."""

from collections.abc import Callable, Iterable
from typing import Any

import msgspec

from embalse.audit.claim import eve, link, transmission
from embalse.audit.claim.billed import Billed
from embalse.audit.claim.report import Claim, ClaimLine
from embalse.audit.claim.workings import Workbench, Workings
from embalse.audit.entries import as_it_is_now
from embalse.audit.errors import BusyError
from embalse.audit.statements.statement import StatementLine, statement
from embalse.audit.visibility import Viewer
from embalse.engine.system import System
from embalse.ingest.options import Options
from embalse.quantities import exact
from embalse.results.base import Result
from embalse.results.catalog import parse_result
from embalse.rules.journal import agent_account
from embalse.tabular.documents import Document

WORKINGS: dict[str, Callable[[Workbench, Any, str], str]] = {
    "eve_delivery": eve.delivery,
    "eve_month": eve.month,
    "link_settlement": link.shortfall,
    "loss_allocation": transmission.losses,
    "risk_export": link.export,
    "transmitter_income": transmission.income,
}
"""For each kind that moves money, what writes down a concept and gives the agent's amount.

They write only the agent's own figures and the market's totals, whoever asks: a claim is handed on.
"""


@exact
def claim(
    system: System,
    viewer: Viewer,
    agent: str,
    month: str,
    documents: Iterable[Document] = (),
    options: Options | None = None,
) -> Claim:
    """The open books against the operator's `documents`, which are those that `reconcile` reads."""
    account = statement(system, viewer, agent, month)
    bench = Workbench(system, viewer, account.agent)
    lines = [_line(bench, line) for line in account.lines if line.amount]
    billed = Billed(system, bench, account.month, documents, options or Options())
    figures, notes = billed.figures(), billed.notes
    if not lines:
        notes.append("We have no amount for this agent in this month.")
    if provisional := sum(line.status == "provisional" for line in lines):
        notes.append(f"Lines that are provisional, for want of an input: {provisional:,}.")
    notes += account.cautions()
    return Claim(
        agent=account.agent,
        month=account.month,
        position=account.position,
        hash=account.hash,
        lines=list(map(billed.beside, lines)),
        figures=figures,
        notes=notes,
        inputs=bench.inputs,
        steps=bench.steps,
    )


def _line(bench: Workbench, line: StatementLine) -> ClaimLine:
    result = _behind(bench, line)
    if write := WORKINGS.get(line.kind):
        formula = write(bench, result, line.concept)
    else:
        formula = str(Workings(bench, result).given(line.concept, line.amount, line.currency))
    return ClaimLine(
        **line.model_dump(include={"day", "concept", "kind", "key", "currency", "status"}),
        ours=line.amount,
        formula=formula,
        theirs=None,
        difference=None,
        source=None,
        article=result.explain().article,
        missing=list(map(bench.as_agent.text, result.missing)),
    )


def _behind(bench: Workbench, line: StatementLine) -> Result:
    """The result as it is now. While the ledger is behind, as its last entry quotes it."""
    entry = bench.books.entry(int(line.entries[-1].removeprefix("J")))
    quoted, account = msgspec.json.decode(entry or b"")["result"], agent_account(bench.agent)
    for published in (as_it_is_now(bench.books, quoted), quoted):
        result = parse_result(dict(published))
        posted = {(p.concept, p.currency): p.legs.get(account) for p in result.postings()}
        if result.status != "void" and posted.get((line.concept, line.currency)) == line.amount:
            return result
    raise BusyError("the books are being settled: ask for the claim again in a moment")
