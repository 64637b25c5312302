"""What the operator's files say of one agent's month."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from embalse.audit.claim.eve import own_deltas
from embalse.audit.claim.report import ClaimLine, StatedFigure
from embalse.audit.claim.transmission import INCOME_FIELDS
from embalse.audit.claim.workings import Workbench, Workings, value_of
from embalse.audit.errors import RejectedError
from embalse.audit.explain.outline import named
from embalse.audit.reconcile import asic
from embalse.audit.reconcile.differences import Comparer
from embalse.audit.reconcile.figures import Figure
from embalse.engine.system import System
from embalse.ingest.options import Options
from embalse.quantities import ZERO, money
from embalse.results.catalog import parse_result, result_kinds, result_model
from embalse.tabular.documents import Document

# The fields of a result that a concept's amount adds up, each with its sign in the agent's account.
_AMOUNTS: dict[str, dict[str, int]] = {
    "eve_delivery": {"commitment_cop": 1},
    "link_shortfall": {"amount": -1},
    "transmission_true_up": {"earned_cop": 1, "m_cop": -1},
    **{concept: {field: 1} for concept, field in INCOME_FIELDS.items()},
}


class Billed:
    """Make it once the workings are written, since they say which results bear on the claim."""

    def __init__(
        self,
        system: System,
        bench: Workbench,
        month: str,
        documents: Iterable[Document],
        options: Options,
    ) -> None:
        self._bench, self._month = bench, month
        self._worked = {(kind, key) for kind, key, _ in bench.fields}
        self._figures: dict[tuple[str, str], Figure] = {}
        self.notes: list[str] = []
        if options.kind is not None:
            result_model(options.kind)
        comparer, others = Comparer(system, options, complete=False), 0
        for figure in (f for document in documents for f in comparer.figures(document)):
            if isinstance(figure.theirs, Decimal) and self._bears(figure):
                self._keep(figure)
            else:
                others += 1
        self.notes += map(bench.viewer.text, comparer.unread())
        if others:
            self.notes.append(f"Figures in the files that are no part of this claim: {others:,}.")

    def figures(self) -> list[StatedFigure]:
        return list(map(self._stated, self._figures.values()))

    def beside(self, line: ClaimLine) -> ClaimLine:
        """The line with the operator's amount, if the files state it."""
        name, signs = named(line.kind, line.key), _AMOUNTS.get(line.concept, {})
        if line.concept == "eve_month":
            name, signs = f"afac {self._bench.agent} {self._month}", {asic.SHARE: -1}
        found = [figure for field in signs if (figure := self._figures.get((name, field)))]
        if not found or len(found) < len(signs):
            return line
        theirs = money(sum((signs[f.field] * Decimal(f.theirs or 0) for f in found), ZERO))
        source = ", ".join(dict.fromkeys(str(figure.source) for figure in found))
        stated = {"theirs": theirs, "difference": theirs - (line.ours or 0), "source": source}
        return line.model_copy(update=stated)

    def _bears(self, figure: Figure) -> bool:
        bench, key, month = self._bench, figure.key, self._month
        if figure.kind == "afac":
            return key == {"agent": bench.agent, "month": month}
        if figure.kind == "trsm":
            return key["month"] == month
        if figure.kind not in result_kinds():
            return False
        if any((figure.kind, parse_result(r).key) in self._worked for r in figure.results):
            return True
        # The operator may bill what we have no amount for.
        if not result_model(figure.kind).moves_money() and figure.kind != "eve_lot":
            return False
        if "plant" in key and key["day"].startswith(month):
            day = date.fromisoformat(key["day"])
            return bench.viewer.owners.owner("plant", key["plant"], day) == bench.agent
        is_posted_in = month[5:] in ("01", "12") and key.get("year") == month[:4]
        return is_posted_in and key.get("agent") == bench.agent

    def _keep(self, figure: Figure) -> None:
        name = named(figure.kind, figure.key)
        first = self._figures.setdefault((name, figure.field), figure)
        if first.theirs != figure.theirs:
            raise RejectedError(
                f"{first.source} and {figure.source} differ on {figure.field} of {name}: "
                "give only the version of the bill that the claim is against"
            )

    def _stated(self, figure: Figure) -> StatedFigure:
        ours, formula = self._ours(figure)
        theirs, notes = Decimal(figure.theirs or 0), []
        gap = replace(figure, ours=ours).gap()
        if figure.kind == "afac" and figure.is_money and gap and figure.agrees(ZERO):
            notes.append("afac bills whole pesos, and this is ours to the peso")
        if not figure.results:
            notes.append("we have no such result")
        if any(result["status"] == "provisional" for result in figure.results):
            notes.append("ours is provisional")
        return StatedFigure(
            kind=figure.kind,
            key=figure.key,
            field=figure.field,
            ours=ours,
            formula=formula,
            theirs=theirs if gap is None or ours is None else ours + gap,
            difference=gap,
            source=figure.source,
            article=parse_result(figure.results[0]).explain().article if figure.results else "",
            note="; ".join(notes),
        )

    def _ours(self, figure: Figure) -> tuple[Decimal | None, str | None]:
        """With its formula, where the workings have it."""
        bench, ours = self._bench, figure.ours if isinstance(figure.ours, Decimal) else None
        if not figure.results or ours is None:
            return ours, None
        result = parse_result(figure.results[0])
        if figure.field == asic.NET_SALES:
            cells = own_deltas(bench)
        elif figure.field == asic.SHARE:
            cells = [share] if (share := bench.kept.get(("eve_share",))) else []
        else:
            field = asic.TRSM_FIELDS.get(figure.field, figure.field)
            cells = [cell] if (cell := bench.fields.get((result.kind, result.key, field))) else []
        # An afac that agrees to the peso comes with its own figure in the place of ours.
        if cells and abs(value_of(cells) - ours) <= (
            Decimal("0.5") if figure.kind == "afac" else 0
        ):
            return value_of(cells), Workings(bench, result).total(cells)
        return ours, None
