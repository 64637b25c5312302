"""Looks up reservoirs and their levels, which are kept by month."""

from datetime import date
from decimal import Decimal

from embalse.days import ONE_DAY, month_of
from embalse.engine.processor import Context
from embalse.engine.runs import runs
from embalse.keys import join, parts_of
from embalse.results.available_energy import Stored
from embalse_risk.tables import LEVELS, RESERVOIRS


def reservoirs_of(context: Context, plant: str, day: date) -> tuple[Stored, ...]:
    """A plant's reservoirs on a day, each at its latest known level."""
    held = (context.in_force(RESERVOIRS, code, day) for code in context.groups(RESERVOIRS))
    return tuple(
        Stored(
            reservoir=each.reservoir,
            capacity_kwh=each.capacity_kwh,
            level_kwh=_level_kwh(context, each.reservoir, day),
        )
        for each in held
        if each and each.plant == plant
    )


def unregistered_reservoirs(context: Context, day: date) -> list[str]:
    """Those with a level in the month so far. Each may be any hydro plant's."""
    rows = map(parts_of, context.row_keys(LEVELS, month_of(day)))
    read = {code for code, when in rows if when <= str(day)}
    return sorted(code for code in read if not context.row_keys(RESERVOIRS, code))


def owes_level(context: Context, reservoir: str, day: date) -> bool:
    """A level holds until the next, but not past a day on which the others were read."""
    rows = map(parts_of, context.row_keys(LEVELS, month_of(day)))
    read = {code for code, when in rows if when == str(day)}
    return bool(read) and reservoir not in read and context.is_due(LEVELS, reservoir, day)


def next_level_day(context: Context, reservoir: str, after: date) -> date | None:
    for month in context.groups(LEVELS):
        if month >= month_of(after):
            for row in context.row_keys(LEVELS, month, join(reservoir, after + ONE_DAY))[:1]:
                code, day = parts_of(row)
                if code == reservoir:
                    return date.fromisoformat(day)
    return None


def _level_kwh(context: Context, reservoir: str, day: date) -> Decimal | None:
    for month in reversed(context.groups(LEVELS)):
        found = month <= month_of(day) and context.latest(LEVELS, month, join(reservoir, day))
        if found and found[1].reservoir == reservoir:
            return found[1].kwh if runs(context).joins(found[1].day, day) else None
    return None
