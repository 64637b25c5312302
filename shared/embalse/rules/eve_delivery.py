"""When stored energy is delivered, and from which lots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Literal

from embalse.quantities import energy, exact
from embalse.rules.eve_storage import Reserve

__all__ = ["Draw", "Lot", "draw_down", "stance_in_risk"]

Stance = Literal["holds_back", "offers_at_poa", "delivers"]


@dataclass(frozen=True)
class Lot:
    """What is left of one day's sale."""

    day: date
    kwh: Decimal
    cop_per_kwh: Decimal


@dataclass(frozen=True)
class Draw:
    """One day's deliveries from one lot."""

    lot: Lot
    kwh_by_hour: dict[int, Decimal]


def stance_in_risk(
    reserve: Reserve,
    offer_cop_per_kwh: Decimal | None,
    poa: Decimal | None,
    predispatch_kwh: Decimal | None,
) -> Stance:
    """What a plant with EVE does on a day in risk. Outside risk it delivers, at its own offer.

    It delivers unless it `holds_back`. CREG 026/2014, art. 7f.i.
    """
    if reserve.remnant_kwh > 0:
        cheap = offer_cop_per_kwh is None or poa is None or offer_cop_per_kwh < poa
        return "holds_back" if cheap else "delivers"
    covered = predispatch_kwh is not None and reserve.opening_kwh >= predispatch_kwh
    return "offers_at_poa" if covered else "delivers"


@exact
def draw_down(
    lots: Sequence[Lot], metering_kwh: Sequence[Decimal | None]
) -> tuple[list[Draw], list[Lot]]:
    """Deliver a day's hourly metering from the oldest lots. Returns the draws and the lots left.

    CREG 026/2014, art. 7f.
    """
    hours = [(hour, kwh) for hour, kwh in enumerate(metering_kwh, start=1) if kwh]
    draws, left = [], []
    for lot in sorted(lots, key=lambda lot: lot.day):
        remaining, drawn = lot.kwh, {}
        while hours and remaining:
            hour, kwh = hours.pop(0)
            drawn[hour] = energy(min(kwh, remaining))
            remaining -= drawn[hour]
            if kwh > drawn[hour]:
                hours.insert(0, (hour, kwh - drawn[hour]))
        if drawn:
            draws.append(Draw(lot, drawn))
        if remaining:
            left.append(replace(lot, kwh=remaining) if drawn else lot)
    return draws, left
