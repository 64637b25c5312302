"""Checks that the books hold together, trusting nothing that it can work out again."""

from typing import Literal

from pydantic import BaseModel, Field

from embalse.audit.conservation import unconserved
from embalse.audit.errors import BusyError
from embalse.audit.journal_audit import Failure, JournalAudit, failure_of
from embalse.audit.moments import Patience, at_rest
from embalse.audit.recomputation import Difference, differences
from embalse.audit.reports import Report
from embalse.engine.system import System
from embalse.quantities import exact
from embalse.store.keyspace import StoreError
from embalse.store.transaction import current_tenure
from embalse.tabular.xlsx_writer import Worksheet

_CHECKS = {
    "published": "Redis and Kafka each have all that was published",
    "chain": "each entry has its own hash, and the hash of the one before",
    "sequence": "entries are numbered without a gap",
    "zero_sum": "the legs of each entry add up to zero",
    "balances": "each balance is the sum of its legs",
    "indexes": "queries and statements reach every entry",
    "closes": "the journal is what it was at each close",
    "results": "the journal holds what the current results imply",
    "energy": "each plant's lots are its deliveries plus its balance",
    "recompute": "every result is what the current facts give when settled afresh",
}


class Check(BaseModel):
    name: str
    outcome: Literal["passed", "failed", "skipped"]
    failures: int
    detail: str = Field(description="What holds, the first failure, or why it was skipped.")


class Verification(Report):
    ok: bool = Field(description="No check failed.")
    entries: int
    hash: str = Field(description="Of the last entry. Keep a copy outside the system.")
    first_failure: Failure | None
    checks: list[Check]
    differences: list[Difference] = Field(default=[], description="What `recompute` found.")

    def sheets(self) -> list[Worksheet]:
        rows = [(check.name, check.outcome, check.detail) for check in self.checks]
        title = [f"Entries: {self.entries:,}. Last hash: {self.hash}"]
        sheets = [Worksheet("Checks", ("check", "outcome", "detail"), rows, title)]
        if self.differences:
            header = "result", "key", "field", "in the books", "settled afresh"
            found = [
                (d.kind, " ".join(d.key), d.field, str(d.books), str(d.afresh))
                for d in self.differences
            ]
            sheets.append(Worksheet("Differences", header, found, ["Figures that differ"]))
        return sheets


@exact
def verify(system: System, patience: Patience, recompute: bool = False) -> Verification:
    """With `recompute`, it takes as long as settling every fact."""
    while True:
        tenure = current_tenure(system.store)
        verification = _verify(system, patience, recompute)
        # Across a failover, the journal that was read may be part one server's, part another's.
        if current_tenure(system.store) == tenure:
            return verification


def _verify(system: System, patience: Patience, recompute: bool) -> Verification:
    journal = JournalAudit(system)
    length, balances = journal.read_on()
    failures = [*journal.check_balances(balances), *journal.check_indexes(length)]
    failures += journal.check_closes()

    def compare() -> list[Failure]:
        journal.read_on()
        energy = (failure_of("energy", None, fault) for fault in unconserved(system.books))
        return [*journal.check_results(), *energy]

    # Results run ahead of the journal while services work, so a difference only counts at rest.
    skipped, lost = {}, []
    try:
        system.check_published()
        if compare():
            failures += at_rest(system, patience, lambda now: compare())
    except StoreError as error:
        lost = [failure_of("published", None, str(error))]
        skipped = dict.fromkeys(("results", "energy", "recompute"), "Redis and Kafka disagree")
    except BusyError as error:
        skipped = dict.fromkeys(("results", "energy"), str(error))

    # This one was asked for, so a busy system is an error, and no reason to skip it.
    asked = recompute and not lost
    differing = at_rest(system, patience, lambda now: differences(system)) if asked else []
    failures += (failure_of("recompute", None, str(difference)) for difference in differing)

    # Once an entry is missing, every index points one place off, so indexes say least.
    failures = lost + sorted(
        [*journal.failures, *failures],
        key=lambda failure: (failure.entry is None, failure.check == "indexes", failure.entry),
    )
    return Verification(
        ok=not failures,
        entries=len(journal.hashes) - 1,
        hash=journal.hashes[-1],
        first_failure=next(iter(failures), None),
        checks=[
            _check(name, failures, skipped.get(name))
            for name in _CHECKS
            if {"published": system.publishes, "recompute": recompute}.get(name, True)
        ],
        differences=differing,
    )


def _check(name: str, failures: list[Failure], skipped: str | None) -> Check:
    own = [failure for failure in failures if failure.check == name]
    if own:
        more = f" (and {len(own) - 1:,} more)" if len(own) > 1 else ""
        return Check(name=name, outcome="failed", failures=len(own), detail=own[0].message + more)
    outcome: Literal["passed", "skipped"] = "skipped" if skipped else "passed"
    return Check(name=name, outcome=outcome, failures=0, detail=skipped or _CHECKS[name])
