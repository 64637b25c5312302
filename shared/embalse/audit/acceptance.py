"""Accepts values that a check has doubted. Each acceptance goes on the log, as a fact."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from pydantic import BaseModel, Field

from embalse.audit.errors import BusyError, FieldError, NotFoundError, checked, listed
from embalse.audit.moments import Patience
from embalse.engine.fact_store import FactStore, place
from embalse.engine.system import System
from embalse.errors import suggestion
from embalse.facts.catalog import fact_kinds
from embalse.facts.record import Record, Source
from embalse.facts.review import Acceptance, Reason
from embalse.keys import join
from embalse.results.finding import Finding
from embalse.store.findings import findings


class Accepted(BaseModel):
    findings: list[Finding] = Field(description="Those that were answered, as they stood.")
    settled: bool = Field(description="Whether the results already reflect it.")


def key_fields_of(kind: str, parts: Sequence[str]) -> dict[str, str]:
    """The first key fields of a kind, from their values in order."""
    fields = _key_of(kind)
    if len(parts) > len(fields):
        raise FieldError(
            "key", f"the key of {kind} is {', '.join(fields)}; quote a code with spaces"
        )
    return dict(zip(fields, parts, strict=False))


def _key_of(kind: str) -> tuple[str, ...]:
    if kind not in fact_kinds():
        raise FieldError("kind", f"no kind of fact has this name{suggestion(kind, fact_kinds())}")
    return fact_kinds()[kind].KEY


def accept(
    system: System,
    kind: str,
    where: Mapping[str, str],
    reason: str,
    *,
    by: str,
    patience: Patience,
    every: bool = False,
    fingerprint: str | None = None,
) -> Accepted:
    """`where` has some of the fact's key fields. Unless `every`, they must single one fact out."""
    reason = checked("reason", Reason, reason)
    fields = _key_of(kind)
    for field in where.keys() - fields:
        raise FieldError(field[:80], f"unknown field; the key of {kind} is {', '.join(fields)}")
    patience.wait(system)
    of_kind = [one for one in findings(system.books, fact_kind=kind) if one.fingerprint]
    chosen = [
        one
        for one in of_kind
        if where.items() <= one.fact_key.items() and fingerprint in (None, one.fingerprint)
    ]
    if not chosen:
        others = listed([one.about for one in of_kind])
        raise NotFoundError(f"no such {kind} has a value to accept; those that do are: {others}")
    if len(chosen) > 1 and not every:
        raise FieldError("key", f"{len(chosen):,} facts match: give the whole key, or accept all")
    facts = FactStore(system.store)
    answers = (_acceptance(facts, finding, reason) for finding in chosen)
    system.send(
        Record(a.model_dump_json().encode(), Source(by, n)) for n, a in enumerate(answers, 1)
    )
    with suppress(BusyError):
        patience.wait(system)
        return Accepted(findings=chosen, settled=True)
    return Accepted(findings=chosen, settled=False)


def _acceptance(facts: FactStore, finding: Finding, reason: str) -> Acceptance:
    subject, _ = place(finding.fact_kind, join(*finding.fact_key.values()))
    # The same values may have been accepted before, and that acceptance withdrawn.
    earlier = facts.standing("acceptance", subject, str(finding.fingerprint)).editions
    return Acceptance(
        subject=subject,
        fingerprint=str(finding.fingerprint),
        fact_kind=finding.fact_kind,
        about=finding.about,
        problem=finding.problem,
        reason=reason,
        version=earlier[-1].version if earlier else None,
        revision=earlier[-1].revision + 1 if earlier else 0,
    )
