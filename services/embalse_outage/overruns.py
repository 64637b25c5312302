"""Warns of a plant that generated more than it had available."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from embalse.engine.findings import finding_on
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import own_table
from embalse.facts.series import Series
from embalse.keys import join
from embalse.quantities import KW_PER_MW, ZERO, energy
from embalse.results.finding import Finding

OVERRUNS = own_table("overruns", dict[int, tuple[Decimal, Decimal]])
"""By plant and day: for each such hour, the kWh that were metered and those available."""

_MW_PER_KW = Decimal(1) / KW_PER_MW

calculation = Calculation()


def compare(
    context: Context,
    plant: str,
    day: str,
    hours: tuple[Series | None, Series, Decimal] | None,
) -> None:
    """`hours` is the metering, the availability and the capacity, if the day has a tally."""
    found = _overruns(context, day, hours[0], *hours[1:]) if hours and hours[0] else {}
    if found or (context.has_group(OVERRUNS, plant) and context.get(OVERRUNS, plant, day)):
        context.put(OVERRUNS, plant, day, found or None)
        context.stale(warn_of_overrun, day, plant)


def _overruns(
    context: Context, day: str, metering: Series, availability: Series, capacity_mw: Decimal
) -> dict[int, tuple[Decimal, Decimal]]:
    # Most days end here, with no arithmetic for each hour.
    peak_mw = max(filter(None, metering.values), default=ZERO) * _MW_PER_KW
    if (availability.steady or ZERO) >= peak_mw:
        return {}
    short = [at for at, mw in enumerate(availability.values) if mw is not None and mw < peak_mw]
    if not short:
        return {}
    share = context.rules.on(date.fromisoformat(day)).number("unlikely_metering_share")
    slack_mw, found = capacity_mw * share, {}
    for at in short:
        kwh, mw = metering.values[at], availability.values[at] or ZERO
        if kwh and kwh > (mw + slack_mw) * KW_PER_MW:
            found[at + 1] = kwh, energy(mw * KW_PER_MW)
    return found


@calculation.job
def warn_of_overrun(context: Context, day: str, plant: str) -> Iterator[Finding]:
    if hours := context.get(OVERRUNS, plant, day):
        kwh, available_kwh = max(hours.values(), key=lambda pair: pair[0] - pair[1])
        yield finding_on(
            context,
            "metering",
            join(plant, day),
            check="above_availability",
            field="kwh",
            hours=tuple(hours),
            value=kwh,
            limit=available_kwh,
            parameter="unlikely_metering_share",
            problem=f"kwh is {kwh:,} in an hour whose availability allows {available_kwh:,}",
            advice="Check those hours' metering and availability, and correct the wrong one",
        )
