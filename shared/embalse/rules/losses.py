"""Losses of the national grid: what retailers carry, and what is left to the transmitters."""

from decimal import Decimal

from embalse.quantities import EXACT, energy, exact, money
from embalse.rules.rulebook import Parameters

__all__ = ["commercial_demand_kwh", "excess_losses_cop", "excess_losses_kwh"]


def commercial_demand_kwh(demand_kwh: Decimal, parameters: Parameters) -> Decimal:
    """A retailer's demand at 220 kV, plus the recognised losses. CREG 218/1997, art. 7."""
    return energy(EXACT.fma(demand_kwh, parameters.number("losses_recognised_share"), demand_kwh))


@exact
def excess_losses_kwh(losses_kwh: Decimal, demand_kwh: Decimal, parameters: Parameters) -> Decimal:
    """An hour's real losses beyond those that all retailers carry. It may be negative.

    CREG 218/1997, art. 7, paragraphs 1 and 2.
    """
    return energy(losses_kwh - parameters.number("losses_recognised_share") * demand_kwh)


@exact
def excess_losses_cop(excess_kwh: Decimal, spot_cop_per_kwh: Decimal) -> Decimal:
    """What transmitters pay for an hour's excess, or receive if negative. CREG 218/1997, art. 7."""
    return money(excess_kwh * spot_cop_per_kwh)
