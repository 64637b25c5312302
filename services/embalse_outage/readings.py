"""What a result says of a rating: the hours behind it, and the assumptions that it rests on."""

from functools import cache

from embalse.quantities import rounded_ratio
from embalse.results.outage import HiHdHo
from embalse.rules import outage


def hours_of(rating: outage.Rating) -> HiHdHo | None:
    if rating.hours is None:
        return None
    operating, out, derated, denominator = rating.hours
    return out, rounded_ratio(derated, denominator, 6), operating


def reading_of(rating: outage.Rating, window: outage.Window) -> tuple[str, bool, bool]:
    """The row, whether hours went into it, and whether it was a fall-back for want of hours."""
    hours = rating.hours
    if rating.row == "history" and hours:
        return rating.row, True, hours.operating + hours.out <= window.hours_needed
    return rating.row, hours is not None, rating.row in ("ceiling", "no_hours") and not hours


@cache
def assumptions_of(
    technology: str, thermal: bool, *readings: tuple[str, bool, bool]
) -> tuple[str, ...]:
    names = {"edt_formula"} if thermal else set()
    for row, used_hours, fell_back in readings:
        if used_hours:
            names |= {"outage_index_formula", "outage_idle_hours"}
        if fell_back:
            names.add("outage_no_hours")
        if row == "summers" or (row == "history" and fell_back):
            names.add("outage_summer")
        if technology == "liquid" and row in ("new", "ceiling", "first_year", "no_hours"):
            names.add("outage_liquid_as_gas")
    return tuple(sorted(names))
