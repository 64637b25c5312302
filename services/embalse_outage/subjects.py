"""What an official IHF is about: a plant, or a group of units that stands for one."""

from collections.abc import Sequence
from datetime import date

from embalse.engine.processor import Context
from embalse.engine.tables import result_input
from embalse.facts.registry import Plant
from embalse.results.official_ihf import GroupHours, PlantGroup
from embalse.rules.outage_hours import DayTally, History, Tally
from embalse_outage.groups import GROUPED_UNITS
from embalse_outage.history import history_of
from embalse_outage.tables import PLANTS

GROUPS = result_input(PlantGroup)
GROUP_HOURS = result_input(GroupHours, by="plant")


def is_group(context: Context, code: str) -> bool:
    return context.get(GROUPS, "", code) is not None


def is_grouped_unit(context: Context, code: str) -> bool:
    """Whether it is rated, and declares, under another code."""
    grouped = context.get(GROUPED_UNITS, "", code)
    return grouped is not None and grouped.group != code


def plant_on(context: Context, code: str, day: date) -> Plant | None:
    group = context.get(GROUPS, "", code)
    if group is None:
        return context.in_force(PLANTS, code, day)
    if group.missing:
        return None
    particulars = group.model_dump(include=Plant.model_fields.keys() - {"kind", "revision"})
    # The units were checked one by one, and their sum may be past the limit of a single plant.
    return Plant.model_construct(**Plant.with_key_defaults(particulars))


def extent(context: Context, code: str) -> tuple[date, date] | None:
    """The first and last day with availability."""
    if is_group(context, code):
        days: Sequence[str] = context.row_keys(GROUP_HOURS, code)
        return (date.fromisoformat(days[0]), date.fromisoformat(days[-1])) if days else None
    known = history_of(context, code).days
    return (known[0], known[-1]) if known else None


def hours_of(context: Context, code: str) -> History:
    if not is_group(context, code):
        return history_of(context, code)
    return History((hours.day, _tally(hours)) for hours in context.rows(GROUP_HOURS, code).values())


def _tally(hours: GroupHours) -> DayTally:
    tally = Tally(
        hours.counted_hours, hours.operating_hours, *hours.outage_hours, *hours.derated_kwh
    )
    return DayTally(hours.capacity_kw, tally)
