"""Colombia's firm energy as Panama's firm power, and the other way round."""

from calendar import isleap
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from embalse.days import HOURS_PER_DAY, add_months
from embalse.quantities import ENERGY_PLACES, ZERO, energy, exact, split
from embalse.rules.rulebook import Parameters

__all__ = [
    "Equivalent",
    "Link",
    "annual_enficc_mwh",
    "colombian_pflp",
    "hydro_enficc",
    "lacks_fuel_checks",
    "obligation_holdings",
    "payable_firmness",
    "rights_factor",
    "thermal_enficc",
    "uses_observed_values",
]

Limit = Literal["rights", "firmness", "capacity"]
Number = Decimal | Fraction | int


@dataclass(frozen=True)
class Link:
    """θ for one direction, the link's losses α, and its availability β."""

    theta: Number
    alpha: Number
    beta: Number


@dataclass(frozen=True)
class Equivalent:
    """Firm power in MW, or firm energy in MWh a day."""

    unrounded: Fraction
    limit: Limit
    """The term that is the minimum."""
    rights_used_mw: Fraction
    """The DFACI that it takes up, which can back no other plant."""

    @property
    def value(self) -> Decimal:
        return energy(self.unrounded)


def rights_factor(cmax_mw: Number, total_dfaci_mw: Number) -> Fraction:
    """θ = min(1, CMAX / Σ DFACI), for one direction. CREG 002/2012, annex 3.2.2 and 3.3."""
    cmax, total = Fraction(cmax_mw), Fraction(total_dfaci_mw)
    return cmax / total if total > cmax else Fraction(1)


def uses_observed_values(commissioned: date, day: date, parameters: Parameters) -> bool:
    """α and β are the design values for the link's first 24 months, then the observed ones.

    CREG 002/2012, annex 3.2.2.
    """
    return day >= add_months(commissioned, parameters.whole("equivalence_design_months"))


def colombian_pflp(
    dfaci_mw: Number, oef_mwh: Number, link: Link, parameters: Parameters
) -> Equivalent:
    """PFLP = min(DFACI × θ, OEF / 8760) × β × (1 − α), in MW. CREG 002/2012, annex 3.2.2."""
    firm_mw = Fraction(oef_mwh) / parameters.whole("equivalence_year_hours")
    return _across(link, dfaci_mw, 1, {"firmness": firm_mw})


def hydro_enficc(dfaci_mw: Number, free_mwh: Number, month_days: int, link: Link) -> Equivalent:
    """ENFICC = min(DFACI × 24 × θ, EF / d) × β × (1 − α), in MWh a day, from uncommitted EF.

    CREG 002/2012, annex 3.3.1.
    """
    return _across(link, dfaci_mw, HOURS_PER_DAY, {"firmness": Fraction(free_mwh) / month_days})


def thermal_enficc(
    dfaci_mw: Number, firm_mw: Number, free_mw: Number, capacity_mw: Number, ihf: Number, link: Link
) -> Equivalent:
    """ENFICC = min(DFACI × 24 × θ, PFLP × 24, CE × λ × 24 × (1 − IHF)) × β × (1 − α), in MWh a day.

    PFLP is `free_mw`, the uncommitted part of `firm_mw`, and λ is their ratio.
    CREG 002/2012, annex 3.3.2.
    """
    free_share = Fraction(free_mw) / Fraction(firm_mw) if firm_mw else 0
    terms: dict[Limit, Fraction] = {
        "firmness": Fraction(free_mw) * HOURS_PER_DAY,
        "capacity": Fraction(capacity_mw) * free_share * HOURS_PER_DAY * (1 - Fraction(ihf)),
    }
    return _across(link, dfaci_mw, HOURS_PER_DAY, terms)


def annual_enficc_mwh(daily: Equivalent, year: int) -> Decimal:
    """ENFICC × the days of the year. CREG 002/2012, annex 3.3.1 and 3.3.2."""
    return energy(daily.unrounded * (365 + isleap(year)))


def lacks_fuel_checks(technology: str, harmonised_fuels: Collection[str]) -> bool:
    """A Panamanian coal or gas plant waits for harmonised checks of its fuel contracts.

    CREG 002/2012, annex 1.v.
    """
    return technology in ("coal", "gas") and technology not in harmonised_fuels


@exact
def obligation_holdings(
    owner: str, free_mwh: Decimal, ceded_mwh: Mapping[str, Decimal]
) -> dict[str, Decimal]:
    """Who holds a plant's uncommitted OEF. What is ceded leaves the owner, and none is held twice.

    CREG 002/2012, annex 1.vii and 2.2.
    """
    held = {agent: mwh for agent, mwh in ceded_mwh.items() if agent != owner}
    if sum(held.values()) > free_mwh:
        held = dict.fromkeys(held, ZERO) | split(free_mwh, held, ENERGY_PLACES)
    held[owner] = free_mwh - sum(held.values())
    return {agent: energy(mwh) for agent, mwh in sorted(held.items())}


@exact
def payable_firmness(sold: Decimal, equivalent: Decimal) -> tuple[Decimal, Decimal]:
    """The part of a sale that may be paid, and the excess that no free firmness backs.

    CREG 002/2012, annex 1.vii.
    """
    payable = min(sold, equivalent)
    return payable, sold - payable


def _across(link: Link, dfaci_mw: Number, hours: int, own: dict[Limit, Fraction]) -> Equivalent:
    """The least of the rights and the plant's own terms, after the link's outages and losses."""
    per_right = hours * Fraction(link.theta)
    terms: dict[Limit, Fraction] = {"rights": Fraction(dfaci_mw) * per_right, **own}
    limit = min(terms, key=terms.__getitem__)
    arriving = terms[limit] * Fraction(link.beta) * (1 - Fraction(link.alpha))
    return Equivalent(arriving, limit, terms[limit] / per_right if per_right else Fraction(0))
