"""The Colombia–Panama link under rationing: its mode, the firm flow, and what each plant owes."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from embalse.quantities import KW_PER_MW, ZERO, energy, exact, money, price

__all__ = [
    "FirmFlow",
    "availability_ratio",
    "colombian_term_mw",
    "delivered_kwh",
    "due_kwh",
    "firm_flow",
    "mode_of",
    "panamanian_term_mw",
    "settles",
    "shortfall_charge",
    "shortfall_kwh",
]

Mode = Literal["both_rationed", "colombia_rationed", "panama_rationed", "neither_rationed"]
Direction = Literal["PA>CO", "CO>PA", "none"]

OTHER_COUNTRY = {"CO": "PA", "PA": "CO"}
CURRENCY = {"CO": "COP", "PA": "USD"}
RATIONED: dict[Mode, tuple[str, ...]] = {
    "both_rationed": ("CO", "PA"),
    "colombia_rationed": ("CO",),
    "panama_rationed": ("PA",),
    "neither_rationed": (),
}


@dataclass(frozen=True)
class FirmFlow:
    ff_mw: Decimal
    mw: Decimal
    direction: Direction
    limit: Literal["commitments", "capacity"]


def mode_of(colombia_share: Decimal | None, panama_share: Decimal | None) -> Mode:
    """A share above zero stands for the authority's declaration, and None for no declaration.

    ASEP AN 5315-Elec/2012, clauses 1 and 2.
    """
    if colombia_share:
        return "both_rationed" if panama_share else "colombia_rationed"
    return "panama_rationed" if panama_share else "neither_rationed"


def availability_ratio(available_mw: Decimal | None, firm_mw: Decimal | None) -> Fraction:
    """γ = min(1, availability / PFLP), and 1 while it cannot be told.

    ASEP AN 5315-Elec/2012, clause 1.1.
    """
    if available_mw == 0:
        return Fraction(0)
    if available_mw is None or not firm_mw:
        return Fraction(1)
    return min(Fraction(1), Fraction(available_mw) / Fraction(firm_mw))


def panamanian_term_mw(commitment_mw: Decimal, gamma: Fraction) -> Fraction:
    """γ × PFp: what a Panamanian plant adds to FF. ASEP AN 5315-Elec/2012, clause 1.1."""
    return Fraction(gamma) * Fraction(commitment_mw)


def colombian_term_mw(commitment_mw: Decimal, sigma: Decimal) -> Fraction:
    """−(1 − σ) × OEFc: what a Colombian plant adds to FF. ASEP AN 5315-Elec/2012, clause 1.1."""
    return (Fraction(sigma) - 1) * Fraction(commitment_mw)


@exact
def firm_flow(terms_mw: Iterable[Fraction], capacity_mw: Decimal | None = None) -> FirmFlow:
    """FF, the sum of the plants' terms, and the flow that it sets. Above zero is to Colombia.

    ASEP AN 5315-Elec/2012, clause 1.1.
    """
    ff_mw = energy(sum(terms_mw, Fraction(0)))
    direction: Direction = "PA>CO" if ff_mw > 0 else "CO>PA" if ff_mw < 0 else "none"
    if capacity_mw is not None and capacity_mw < abs(ff_mw):
        return FirmFlow(ff_mw, energy(capacity_mw), direction, "capacity")
    return FirmFlow(ff_mw, abs(ff_mw), direction, "commitments")


def reversing_share(panamanian_mw: Fraction, colombian_commitments_mw: Decimal) -> Decimal | None:
    """The σ at which FF is zero, given the Panamanian terms. None when no share does it."""
    if not colombian_commitments_mw or panamanian_mw > colombian_commitments_mw:
        return None
    return price(1 - Fraction(panamanian_mw) / Fraction(colombian_commitments_mw))


def settles(mode: Mode, country: str) -> bool:
    """Whether the commitments of a country's plants settle: those owed to a rationed country do.

    ASEP AN 5315-Elec/2012, clauses 1.2.2 and 2.2.
    """
    return OTHER_COUNTRY[country] in RATIONED[mode]


@exact
def due_kwh(country: str, commitment_mw: Decimal, sigma: Decimal) -> Decimal:
    """What a plant in a country owes for an hour, whatever the net flow. It is not rounded.

    ASEP AN 5315-Elec/2012, clause 4.
    """
    return commitment_mw * KW_PER_MW * (1 - sigma if country == "CO" else 1)


def delivered_kwh(owed_kwh: Decimal, metered_kwh: Decimal) -> Decimal:
    """The part of a plant's output that belongs to the other country, which has first claim.

    ASEP AN 5315-Elec/2012, clause 1.2.1.
    """
    return min(owed_kwh, metered_kwh)


@exact
def shortfall_kwh(owed_kwh: Decimal, metered_kwh: Decimal) -> Decimal:
    """What a plant owed and did not generate. ASEP AN 5315-Elec/2012, clause 4."""
    return max(ZERO, owed_kwh - metered_kwh)


@exact
def shortfall_charge(owed_to: str, short_kwh: Decimal, spot_price: Decimal) -> Decimal:
    """A shortfall at the price of the country owed: COP/kWh for `CO`, and USD/MWh for `PA`.

    ASEP AN 5315-Elec/2012, clauses 1.2.2 and 2.2.
    """
    return money(short_kwh * spot_price / (1 if owed_to == "CO" else KW_PER_MW))


@exact
def signed_mw(mw: Decimal, direction: str) -> Decimal:
    """A flow with the sign of FF: above zero from Panama to Colombia."""
    return energy(-mw if direction == "CO>PA" else mw)
