"""Which hydro plants sell their energy and keep it stored, on a day in risk."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from embalse.quantities import ZERO, energy, exact
from embalse.rules.eve_storage import Reserve
from embalse.rules.rulebook import Parameters

__all__ = ["Candidate", "lot_kwh", "need_kwh", "select_sellers"]

Outcome = Literal["taken", "above_npv", "remnant_too_small", "need_met", "cap_exceeded"]


@dataclass(frozen=True)
class Candidate:
    """A hydro plant with some energy in the ideal predispatch."""

    plant: str
    offer_cop_per_kwh: Decimal
    predispatch_kwh: Decimal
    reserve: Reserve
    tie_break: Decimal = ZERO


@exact
def need_kwh(
    requirement_kwh: Decimal, thermal_kwh: Decimal, rationing_kwh: Decimal, parameters: Parameters
) -> Decimal:
    """The hydro energy to hold back: the thermal generation still lacking, and any rationing.

    CREG 026/2014, arts. 7a and 8a.
    """
    shortfall = max(ZERO, requirement_kwh - thermal_kwh)
    if parameters.word("eve_need_rule") == "greater":
        return energy(max(shortfall, rationing_kwh))
    return energy(shortfall + rationing_kwh)


@exact
def select_sellers(
    candidates: Iterable[Candidate],
    need_kwh: Decimal,
    period_sold_kwh: Decimal = ZERO,
    cap_kwh: Decimal | None = None,
) -> list[tuple[Candidate, Outcome]]:
    """Every candidate, cheapest first, with why it was taken or passed over.

    A plant that is taken sells its whole predispatch energy, at its offer.
    CREG 026/2014, arts. 7h, 8b and 9.
    """
    sold = ZERO
    outcomes: list[tuple[Candidate, Outcome]] = []
    for candidate in sorted(candidates, key=lambda c: (c.offer_cop_per_kwh, c.tie_break, c.plant)):
        outcome: Outcome
        if sold >= need_kwh:
            outcome = "need_met"
        elif cap_kwh is not None and period_sold_kwh + sold > cap_kwh:
            outcome = "cap_exceeded"
        elif candidate.reserve.level_kwh > candidate.reserve.npv_kwh:
            outcome = "above_npv"
        elif candidate.reserve.remnant_kwh < candidate.predispatch_kwh:
            outcome = "remnant_too_small"
        else:
            outcome = "taken"
            sold += candidate.predispatch_kwh
        outcomes.append((candidate, outcome))
    return outcomes


@exact
def lot_kwh(sold_kwh: Decimal, metered_kwh: Decimal, parameters: Parameters) -> Decimal:
    """What stands of a sale whose seller generated on that day. CREG 026/2014, arts. 7a and 7c."""
    if parameters.word("eve_lot_quantity") == "net_of_metering":
        return energy(max(ZERO, sold_kwh - metered_kwh))
    return sold_kwh
