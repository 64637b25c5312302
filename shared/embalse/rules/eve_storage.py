"""A plant's reservoirs, and the EVE that they hold."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from embalse.quantities import ZERO, energy, exact

__all__ = ["Reading", "Reserve", "reserve_of", "store_in_reservoirs"]


@dataclass(frozen=True)
class Reading:
    """A reservoir at its latest known level."""

    reservoir: str
    level_kwh: Decimal
    capacity_kwh: Decimal
    nep_kwh: Decimal
    npv_kwh: Decimal


@dataclass(frozen=True)
class Reserve:
    """A plant's water at the start of a day."""

    level_kwh: Decimal
    nep_kwh: Decimal
    npv_kwh: Decimal
    opening_kwh: Decimal
    """Its undelivered EVE."""
    remnant_kwh: Decimal


@exact
def reserve_of(readings: Iterable[Reading], opening_kwh: Decimal) -> Reserve:
    """The sums over a plant's reservoirs, and its remnant: what is above the NEP and not sold.

    CREG 026/2014, arts. 1, 7d and 8c.
    """
    level = nep = npv = energy(0)
    for reading in readings:
        level, nep, npv = level + reading.level_kwh, nep + reading.nep_kwh, npv + reading.npv_kwh
    return Reserve(level, nep, npv, energy(opening_kwh), energy(level - nep - opening_kwh))


@exact
def store_in_reservoirs(eve_kwh: Decimal, readings: Iterable[Reading]) -> dict[str, Decimal]:
    """The EVE in each reservoir, largest first. The parts fall short if the water does.

    CREG 026/2014, art. 8c.
    """
    stored = {}
    for reading in sorted(readings, key=lambda reading: (-reading.capacity_kwh, reading.reservoir)):
        stored[reading.reservoir] = energy(max(ZERO, min(eve_kwh, reading.level_kwh)))
        eve_kwh -= stored[reading.reservoir]
    return stored
