"""Computes and verifies each declared month's EDAPTM, and follows its steps."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from embalse.days import month_end, month_start, shift_month
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import fact_input
from embalse.facts.edaptm import (
    STEPS,
    EdaptmAudit,
    EdaptmDeclaration,
    EdaptmStep,
    FirmEnergyAuction,
)
from embalse.facts.registry import Plant
from embalse.keys import join
from embalse.quantities import energy, price, rounded
from embalse.results.edaptm import Edaptm, EdaptmProcedure, ProcedureStep
from embalse.rules import edaptm
from embalse.rules.official_ihf import horizon_ihf
from embalse_outage import official
from embalse_outage.groups import GROUPED_UNITS
from embalse_outage.official import DECLARATIONS
from embalse_outage.tables import PLANTS

AUDITS = fact_input(EdaptmAudit, by="plant")
DONE_STEPS = fact_input(EdaptmStep, by="plant")
AUCTIONS = fact_input(FirmEnergyAuction)

_AUDITED = {"capacity_mw", "heat_rate_mbtu_per_mwh", "ihf", "supply_mbtu", "transport_mbtu"}
_TERMS = _AUDITED | {"fuel", "imm", "tcr", "enficc_kwh_per_day"}
_ECHOED = {"plant", "month", "declared_kwh", "gas_field", "entry_point", "exit_point"}
_AGENTS_STEPS = ("parameters", "declaration")

calculation = Calculation()


class _Ihf(NamedTuple):
    value: Decimal | None
    official_year: int | None = None
    missing: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()


@calculation.on(DECLARATIONS, AUDITS)
def month_changed(context: Context, plant: str, month: str) -> None:
    # Later months may rest on this one's audit.
    for affected in {month, *context.row_keys(DECLARATIONS, plant, since=month)}:
        context.stale(verify_month, plant, affected)


@calculation.on(DONE_STEPS)
def step_changed(context: Context, plant: str, month: str, step: str) -> None:
    context.stale(verify_month, plant, month)


@calculation.on(PLANTS, GROUPED_UNITS, official.GROUPS)
def plant_changed(context: Context, plant: str, *since: str) -> None:
    with_steps = (step.month for step in context.rows(DONE_STEPS, plant).values())
    for month in {*context.row_keys(DECLARATIONS, plant), *with_steps}:
        context.stale(verify_month, plant, month)


@calculation.on(AUCTIONS)
def auction_changed(context: Context, auction: str) -> None:
    for plant in context.groups(DECLARATIONS):
        plant_changed(context, plant)


@calculation.job
def verify_month(context: Context, code: str, month: str) -> Iterator[Edaptm | EdaptmProcedure]:
    steps = (context.get(DONE_STEPS, code, join(month, step)) for step in STEPS)
    done = {step.step: step.done_on for step in steps if step}
    plant = official.plant_on(context, code, month_start(month))
    if declared := context.get(DECLARATIONS, code, month):
        yield _edaptm(context, declared, plant, done)
    if done:
        yield _procedure(context, code, month, plant, done)


official.followers.append(verify_month)


def _edaptm(
    context: Context, declared: EdaptmDeclaration, plant: Plant | None, done: dict[str, date]
) -> Edaptm:
    ihf = _ihf(context, declared)
    terms = declared.model_dump(include=_TERMS) | {"ihf": ihf.value}
    terms["imm"] = min(declared.imm, price(1))
    if declared.fuel != "gas":
        terms |= {"imm": price(1), "tcr": price(1)}
    found = _energy(declared.month, terms)
    audit_month, audit = _audit(context, declared)
    findings = audit.model_dump(include=_AUDITED, exclude_none=True) if audit else {}
    audited = _energy(declared.month, terms | findings) if audit else None
    auctions = [(one.enficc_declared_on, one.held_on) for one in context.rows(AUCTIONS).values()]
    days = [done[step] for step in _AGENTS_STEPS if step in done]
    reasons = edaptm.refusals(
        {*declared.documents, *(["audit"] if audit_month else [])},
        computed_kwh=found.kwh if found else None,
        audited_kwh=audited.kwh if audited else None,
        closed=any(edaptm.is_closed(day, auctions) for day in days),
        thermal=plant is None or plant.is_thermal,
        grouped_unit=official.is_grouped_unit(context, declared.plant),
    )
    verified = None
    if found and declared.declared_kwh is not None and not reasons:
        verified = edaptm.verified_kwh(declared.declared_kwh, found.kwh)
    verification: Literal["verified", "refused", "pending"] = "refused"
    if not reasons:
        verification = "pending" if verified is None else "verified"
    may_be_closed = any(opened <= month_end(declared.month) for opened, _ in auctions)
    lacks = {
        "transport_mbtu": declared.fuel == "gas" and declared.transport_mbtu is None,
        "declared_kwh": not reasons and declared.declared_kwh is None,
        "edaptm_step with the day of the declaration": not reasons and may_be_closed and not days,
    }
    readings = {
        "edaptm_formula": True,
        "edaptm_earlier_audit": audit_month != declared.month,
        "edaptm_closed_period": bool(days and auctions),
    }
    return Edaptm(
        **declared.model_dump(include=_ECHOED),
        **terms,
        computed_kwh=found.kwh if found else None,
        verified_kwh=verified,
        verification=verification,
        reasons=reasons,
        audited_kwh=audited.kwh if audited else None,
        audit_month=audit_month,
        agent=plant.agent if plant else None,
        official_ihf_year=ihf.official_year,
        cm_mbtu=energy(found.cm_mbtu) if found else None,
        ids=rounded(found.ids, 4) if found else None,
        idt=rounded(found.idt, 4) if found else None,
        beta=price(found.beta) if found else None,
        missing=(*ihf.missing, *(lack for lack, lacking in lacks.items() if lacking)),
        assumptions=(*ihf.assumptions, *(name for name, used in readings.items() if used)),
    )


def _energy(month: str, terms: dict[str, Any]) -> edaptm.AdditionalEnergy | None:
    if terms["ihf"] is None or (terms["fuel"] == "gas" and terms["transport_mbtu"] is None):
        return None
    return edaptm.additional_energy(month, **terms)


def _ihf(context: Context, declared: EdaptmDeclaration) -> _Ihf:
    if declared.ihf is not None:
        return _Ihf(declared.ihf)
    year = official.year_for(context, declared.month)
    rated = official.rating(context, declared.plant, year)
    plant = official.plant_on(context, declared.plant, rated.window_to) if rated else None
    if rated is None or plant is None:
        return _Ihf(None, year, (f"ihf, or a plant that has an official_ihf for {year}",))
    at_cutoff = rated.ihf if declared.fuel == "gas" else rated.ihf_other_fuel
    parameters = context.rules.on(rated.window_to)
    value = horizon_ihf(plant, at_cutoff, rated.window_to, month_start(declared.month), parameters)
    return _Ihf(
        value,
        year,
        (f"a final official_ihf for {year}",) if rated.missing else (),
        (*rated.assumptions, *(["ihf_horizon_year"] if rated.ihf_row == "new" else [])),
    )


def _audit(context: Context, declared: EdaptmDeclaration) -> tuple[str | None, EdaptmAudit | None]:
    """The month of the last audit since the parameters changed, and its findings if known."""
    names = context.rules.on(month_start(declared.month)).items("edaptm_audited_parameters")
    attached, changed_after, until = None, "", declared.month
    while found := context.latest(DECLARATIONS, declared.plant, until):
        month, earlier = found
        if any(getattr(earlier, name) != getattr(declared, name) for name in names):
            changed_after = month
            break
        if attached is None and "audit" in earlier.documents:
            attached = month
        until = shift_month(month, -1)
    findings = context.latest(AUDITS, declared.plant, declared.month)
    return findings if findings and findings[0] > changed_after else (attached, None)


def _procedure(
    context: Context, code: str, month: str, plant: Plant | None, done: dict[str, date]
) -> EdaptmProcedure:
    due = edaptm.due_days(done, context.rules.on(month_start(month)))
    reached = max(map(STEPS.index, done))
    following = STEPS[reached + 1] if reached + 1 < len(STEPS) else None
    return EdaptmProcedure(
        plant=code,
        month=month,
        agent=plant.agent if plant else None,
        next_step=following,
        next_due_on=due[following] if following else None,
        steps=tuple(
            ProcedureStep(
                step=step,
                due_on=due.get(step),
                done_on=done.get(step),
                late=step in done and step in due and done[step] > due[step],
            )
            for step in STEPS
        ),
        missing=tuple(f"edaptm_step {step}" for step in STEPS[:reached] if step not in done),
        assumptions=("edaptm_week",),
    )
