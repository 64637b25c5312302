"""EDH: the available energy of a hydro plant with a reservoir."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from embalse.days import days_in, shift_month
from embalse.quantities import ZERO, energy, exact

__all__ = ["HydroEnergy", "historical_series", "hydro_energy"]

HORIZON_MONTHS = 12


class HydroEnergy(NamedTuple):
    """In kWh a day. EDICO and EDH are exact, then rounded to 3 decimals; EDACP is the gap."""

    edico: Decimal
    edacp: list[Decimal]
    edh: list[Decimal]


def horizon(month: str) -> list[str]:
    """The twelve months of an analysis, from its own. CREG 026/2014, art. 4."""
    return [shift_month(month, ahead) for ahead in range(HORIZON_MONTHS)]


def historical_series(
    years: Mapping[int, Sequence[Decimal]], month: str
) -> dict[int, list[Decimal]]:
    """Each past run of twelve months that starts at this time of year, by the year it starts in.

    `years` holds each year's monthly inflows from January. CREG 026/2014, annex 1.1.
    """
    this_year, skipped = int(month[:4]), int(month[5:]) - 1
    runs = {
        year: [*years[year][skipped:], *years.get(year + 1, ())[:skipped]]
        for year in sorted(years)
        if year < this_year
    }
    return {year: run for year, run in runs.items() if len(run) == HORIZON_MONTHS}


@exact
def hydro_energy(
    month: str,
    level_kwh: Decimal,
    capacity_kwh: Decimal,
    most_kwh_per_day: Decimal,
    inflows_kwh: Sequence[Sequence[Decimal]],
) -> HydroEnergy:
    """EDICO, the constant output that every series sustains, and EDACP, what each month adds.

    `inflows_kwh` holds series of twelve monthly totals from `month`. CREG 026/2014, annex 1.1.
    """
    if not inflows_kwh or any(len(series) != HORIZON_MONTHS for series in inflows_kwh):
        raise ValueError("inflows_kwh: give at least one series, each of 12 months")
    days = [days_in(each) for each in horizon(month)]
    water = _water(min(level_kwh, capacity_kwh), capacity_kwh, inflows_kwh)
    length = {(first, last): sum(days[first : last + 1]) for first, last in water}

    most = Fraction(most_kwh_per_day)
    edico = min(most, *(water[run] / length[run] for run in water))
    spare = {run: water[run] - edico * length[run] for run in water}
    edh = []
    for at, count in enumerate(days):
        runs = [(first, last) for first, last in spare if first <= at <= last]
        added = min((most - edico) * count, *(spare[run] for run in runs))
        if added:
            spare |= {run: spare[run] - added for run in runs}
        edh.append(energy(edico + added / count))
    return HydroEnergy(energy(edico), [kwh - energy(edico) for kwh in edh], edh)


def _water(
    level_kwh: Decimal, capacity_kwh: Decimal, inflows_kwh: Sequence[Sequence[Decimal]]
) -> dict[tuple[int, int], Fraction]:
    """The most that each run of months can generate, in the series that is driest over it.

    A reservoir that spills starts again from full, so it never runs dry exactly when no run uses
    more than its inflow plus what it can start with: today's level, or later the capacity. That
    solves the linear program in closed form.
    """
    totals = [list(accumulate(series, initial=ZERO)) for series in inflows_kwh]
    return {
        (first, last): Fraction(
            (capacity_kwh if first else level_kwh)
            + min(total[last + 1] - total[first] for total in totals)
        )
        for first in range(HORIZON_MONTHS)
        for last in range(first, HORIZON_MONTHS)
    }
