"""The three alert indices, ED, PBP and AE, and the hydrology HSIN. None is an unknown value."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from embalse.days import days_in
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.quantities import ZERO, energy, exact, price
from embalse.rules.rulebook import Parameters

__all__ = [
    "PbpIndex",
    "ae_alert",
    "ed_alert",
    "is_dry",
    "mean_generation",
    "pbp_index",
    "system_inflow",
    "thermal_energy",
]

Alert = Literal["green", "red"]


class PbpIndex(NamedTuple):
    alert: Alert | None
    mean_pbp: Decimal | None
    """Rounded to 6 decimals. The comparison uses the exact mean."""
    days_reached: int
    """The days on which the mean is at least the dearest thermal offer."""


def mean_generation(daily_kwh: Iterable[Decimal | None]) -> Decimal | None:
    """GsT: a thermal plant's mean generation over the days known. CREG 026/2014, art. 2a."""
    mean = exact_mean(daily_kwh)
    return None if mean is None else energy(mean)


def thermal_energy(
    edt_kwh: Decimal, gst_kwh: Decimal | None, parameters: Parameters
) -> Decimal | None:
    """What a thermal plant adds to ED. While GsT is unknown, EDT stands for both.

    CREG 026/2014, art. 2a.
    """
    both = [edt_kwh] if gst_kwh is None else [edt_kwh, gst_kwh]
    choices = {"max": max(both), "min": min(both), "edt": edt_kwh, "gst": gst_kwh}
    return choices[parameters.word("ed_thermal_energy")]


@exact
def ed_alert(
    ed_kwh_per_day: Mapping[str, Decimal],
    projected_kwh: Mapping[str, Decimal],
    *,
    complete: bool = True,
) -> Alert | None:
    """Red when, in any month, ED does not exceed the projected demand of a mean day.

    An ED that is not `complete` lacks some plants, so it can show green but not red.
    CREG 026/2014, art. 2a.
    """
    known = [month for month in ed_kwh_per_day if month in projected_kwh]
    if any(ed_kwh_per_day[month] * days_in(month) <= projected_kwh[month] for month in known):
        return "red" if complete else None
    return "green" if known and len(known) == len(ed_kwh_per_day) else None


def pbp_index(
    pbp: Sequence[Decimal | None],
    dearest_thermal_offers: Sequence[Decimal | None],
    parameters: Parameters,
) -> PbpIndex:
    """Red when the week's mean PBP reaches the dearest available thermal offer on enough days.

    Both lists have a value for each of the days before the evaluation. CREG 026/2014, art. 2b.
    """
    mean = exact_mean(pbp)
    if mean is None:
        return PbpIndex(None, None, 0)
    offers = [Fraction(offer) for offer in dearest_thermal_offers if offer is not None]
    reached = sum(mean >= offer for offer in offers)
    undecided = len(dearest_thermal_offers) - len(offers)
    needed = parameters.whole("pbp_red_days")
    alert: Alert | None = None
    if reached >= needed:
        alert = "red"
    elif reached + undecided < needed:
        alert = "green"
    return PbpIndex(alert, price(mean), reached)


def ae_alert(verec: Iterable[Decimal], parameters: Parameters) -> Alert:
    """Red when the energy analysis expects rationing in any month. CREG 026/2014, art. 2c."""
    return "red" if max(verec) > parameters.number("ae_verec_limit") else "green"


@exact
def system_inflow(rivers_kwh: Mapping[str, Decimal]) -> Decimal:
    """A day's inflow: the figure for `SIN`, or else the sum of rivers. CREG 026/2014, art. 1."""
    return rivers_kwh.get(WHOLE_SYSTEM, sum(rivers_kwh.values(), ZERO))


def is_dry(
    hsin: Decimal | Fraction, historical: Decimal | Fraction, parameters: Parameters
) -> bool:
    """Whether HSIN is low enough to confirm vigilance. CREG 026/2014, art. 3."""
    return Fraction(hsin) < Fraction(historical) * Fraction(parameters.number("hsin_dry_share"))


def exact_mean(values: Iterable[Decimal | Fraction | None]) -> Fraction | None:
    """The mean of the values that are known."""
    known = [Fraction(value) for value in values if value is not None]
    return sum(known, Fraction()) / len(known) if known else None
