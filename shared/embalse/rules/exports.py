"""Exports in a risk period: which plants may serve them, in what order, and at what price."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from embalse.days import HOURS_PER_DAY
from embalse.quantities import KW_PER_MW, ZERO, energy, exact, money, price

__all__ = [
    "Export",
    "Supplier",
    "export_price",
    "importer_order",
    "ineligibility",
    "serve_exports",
]

Ineligibility = Literal["not_liquid", "needed_at_home", "unavailable"]


@dataclass(frozen=True)
class Supplier:
    """A plant that may export. `cop_per_kwh` is its offer for the day."""

    plant: str
    cop_per_kwh: Decimal
    declared_mw: Sequence[Decimal | None]
    start_stop_cop: Decimal = ZERO
    tie_break: Decimal = ZERO


@dataclass(frozen=True)
class Export:
    """One importer's day. With nothing served there is no price."""

    hourly_kwh: list[Decimal]
    plant_kwh: dict[str, Decimal]
    generation_kwh: dict[str, Decimal]
    """What each of its plants generates that day for all the importers."""
    price_setter: str | None
    cop_per_kwh: Decimal | None
    energy_cop: Decimal


def ineligibility(
    technology: str, domestic_kwh: Decimal, declared_mw: Iterable[Decimal | None]
) -> Ineligibility | None:
    """Why a plant may not export, or None. `domestic_kwh` is its energy in the predispatch.

    CREG 026/2014, annex 2.1.
    """
    if technology != "liquid":
        return "not_liquid"
    if domestic_kwh > 0:
        return "needed_at_home"
    return None if any(declared_mw) else "unavailable"


def importer_order(has_agreement: Mapping[str, bool]) -> list[str]:
    """Importers with a regulatory agreement first, then by code. CREG 026/2014, annex 2.4."""
    return sorted(has_agreement, key=lambda importer: (not has_agreement[importer], importer))


def export_price(cop_per_kwh: Decimal, start_stop_cop: Decimal, generation_kwh: Decimal) -> Decimal:
    """A plant's offer, plus its start-stop price over its generation, which is above zero.

    CREG 026/2014, annex 2.3.
    """
    return price(Fraction(cop_per_kwh) + Fraction(start_stop_cop) / Fraction(generation_kwh))


@exact
def serve_exports(
    requests_kwh: Mapping[str, Sequence[Decimal]], suppliers: Iterable[Supplier]
) -> dict[str, Export]:
    """Serve each importer's 24 hours, in the order given, from the cheapest plants left.

    Each pays the price of the dearest plant that serves it. CREG 026/2014, annex 2.3 and 2.4.
    """
    merit = sorted(suppliers, key=lambda plant: (plant.cop_per_kwh, plant.tie_break, plant.plant))
    spare_kwh = {s.plant: [(mw or ZERO) * KW_PER_MW for mw in s.declared_mw] for s in merit}
    served = {importer: _take(asked, spare_kwh) for importer, asked in requests_kwh.items()}
    exports = {}
    for importer, (hourly_kwh, plant_kwh) in served.items():
        generation_kwh = {
            plant: energy(sum(kwh.get(plant, ZERO) for _, kwh in served.values()))
            for plant in plant_kwh
        }
        candidates = [
            (s.cop_per_kwh, export_price(s.cop_per_kwh, s.start_stop_cop, kwh), s.plant)
            for s in merit
            if (kwh := generation_kwh.get(s.plant))
        ]
        _, cop_per_kwh, setter = max(candidates) if candidates else (None, None, None)
        energy_cop = money(sum(hourly_kwh, ZERO) * (cop_per_kwh or ZERO))
        exports[importer] = Export(
            hourly_kwh, plant_kwh, generation_kwh, setter, cop_per_kwh, energy_cop
        )
    return exports


def _take(
    asked_kwh: Sequence[Decimal], spare_kwh: dict[str, list[Decimal]]
) -> tuple[list[Decimal], dict[str, Decimal]]:
    """Draw one request from what is spare. Returns the energy by hour and by plant."""
    if len(asked_kwh) != HOURS_PER_DAY:
        raise ValueError(f"a request has {len(asked_kwh)} values, and a day has 24 hours")
    by_hour, by_plant = [], dict.fromkeys(spare_kwh, ZERO)
    for at, asked in enumerate(asked_kwh):
        lacking = asked
        for plant, spare in spare_kwh.items():
            taken = min(lacking, spare[at])
            spare[at] -= taken
            by_plant[plant] += taken
            lacking -= taken
        by_hour.append(energy(asked - lacking))
    return by_hour, {plant: energy(kwh) for plant, kwh in by_plant.items() if kwh}
