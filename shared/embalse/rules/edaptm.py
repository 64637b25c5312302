"""EDAPTM: the energy that a thermal plant can deliver in a month beyond its ENFICC."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from embalse.days import HOURS_PER_DAY, days_in
from embalse.facts.edaptm import STEPS
from embalse.quantities import KW_PER_MW, ZERO, energy
from embalse.rules.rulebook import Parameters

__all__ = [
    "AdditionalEnergy",
    "additional_energy",
    "due_days",
    "is_closed",
    "refusals",
    "verified_kwh",
]

_ONE = Decimal(1)


class AdditionalEnergy(NamedTuple):
    """EDAPTM, and the terms behind it, which are not rounded."""

    kwh: Decimal
    cm_mbtu: Fraction
    ids: Fraction
    idt: Fraction
    beta: Fraction


def additional_energy(
    month: str,
    *,
    fuel: str,
    capacity_mw: Decimal,
    heat_rate_mbtu_per_mwh: Decimal,
    ihf: Decimal,
    supply_mbtu: Decimal,
    transport_mbtu: Decimal | None = None,
    imm: Decimal = _ONE,
    tcr: Decimal = _ONE,
    enficc_kwh_per_day: Decimal = ZERO,
) -> AdditionalEnergy:
    """max(0, CEN × β × hours − ENFICC), where β = min(1 − IHF, IDS, IDT).

    CREG 062/2007, arts. 2 and 5, and annex 1.
    """
    days = days_in(month)
    full_mwh = Fraction(capacity_mw) * days * HOURS_PER_DAY
    cm_mbtu = Fraction(heat_rate_mbtu_per_mwh) * full_mwh
    ids, idt = Fraction(supply_mbtu) / cm_mbtu, Fraction(1)
    if fuel == "gas":
        if transport_mbtu is None:
            raise ValueError("transport_mbtu: a plant on gas needs it")
        ids *= Fraction(min(imm, _ONE))
        idt = min(idt, Fraction(tcr) * Fraction(transport_mbtu) / cm_mbtu)
    beta = min(1 - Fraction(ihf), ids, idt)
    beyond_kwh = full_mwh * KW_PER_MW * beta - Fraction(enficc_kwh_per_day) * days
    return AdditionalEnergy(energy(max(beyond_kwh, Fraction(0))), cm_mbtu, ids, idt, beta)


def verified_kwh(declared_kwh: Decimal, computed_kwh: Decimal) -> Decimal:
    """The CND never verifies more than it computes. CREG 062/2007, art. 6 and annex 2.1."""
    return min(declared_kwh, computed_kwh)


def is_closed(day: date, auctions: Iterable[tuple[date, date | None]]) -> bool:
    """Whether a day falls between an ENFICC declaration and its auction. CREG 062/2007, art. 8."""
    return any(opened <= day <= (held or date.max) for opened, held in auctions)


def refusals(
    documents: Collection[str],
    *,
    computed_kwh: Decimal | None = None,
    audited_kwh: Decimal | None = None,
    closed: bool = False,
    thermal: bool = True,
    grouped_unit: bool = False,
) -> tuple[str, ...]:
    """Every reason not to verify. An earlier audit that still serves counts as a document.

    `audited_kwh` is the EDAPTM on the audited parameters. CREG 062/2007, arts. 3, 8 to 10 and 12.
    """
    above = computed_kwh is not None and audited_kwh is not None and computed_kwh > audited_kwh
    reasons = {
        "not_thermal": not thermal,
        "grouped_unit": grouped_unit,
        "closed_period": closed,
        "no_audit": "audit" not in documents,
        "above_audit": above,
        "no_fuel_contracts": "fuel_contracts" not in documents,
        "no_licence": "licence" not in documents,
    }
    return tuple(reason for reason, found in reasons.items() if found)


def due_days(done: Mapping[str, date], parameters: Parameters) -> dict[str, date]:
    """The last day for each step whose step before is done. CREG 062/2007, art. 7 and annex 3."""
    allowed = timedelta(parameters.whole("edaptm_step_days"))
    return {step: done[before] + allowed for before, step in pairwise(STEPS) if before in done}
