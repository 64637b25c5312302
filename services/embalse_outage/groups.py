"""Counts the hours of units that do not run alone as those of one plant."""

from collections.abc import Iterator
from datetime import date

from embalse.days import HOURS_PER_DAY, LAST_DAY
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import Gate, fact_input, hourly_input, own_table
from embalse.facts.edaptm import GroupedUnit
from embalse.facts.generation import Availability, Metering
from embalse.facts.registry import Plant
from embalse.quantities import ZERO
from embalse.results.official_ihf import GroupHours, PlantGroup
from embalse.rules.official_ihf import tally_group_day
from embalse_outage.tables import PLANTS

_GROUPED = Gate(("grouped_unit",))

GROUPED_UNITS = fact_input(GroupedUnit)
METERING = hourly_input(Metering, by="plant", gate=_GROUPED)
AVAILABILITY = hourly_input(Availability, by="plant", gate=_GROUPED)
# Each group's units as last published: a unit that leaves no longer says where it was.
MEMBERS = own_table("group_members", list[str])

calculation = Calculation()


@calculation.on(GROUPED_UNITS, PLANTS)
def unit_changed(context: Context, unit: str, *since: str) -> None:
    if grouped := context.get(GROUPED_UNITS, "", unit):
        context.stale(plant_group, grouped.group)
    for group, units in context.rows(MEMBERS).items():
        if unit in units:
            context.stale(plant_group, group)


@calculation.on(METERING, AVAILABILITY)
def day_changed(context: Context, unit: str, day: str) -> None:
    for group, units in context.rows(MEMBERS).items():
        if unit in units:
            context.stale(group_hours, group, day)


@calculation.job
def plant_group(context: Context, group: str) -> Iterator[PlantGroup]:
    units = [unit for unit, fact in context.rows(GROUPED_UNITS).items() if fact.group == group]
    for unit in {*units, *(context.get(MEMBERS, "", group) or ())}:
        for day in context.row_keys(AVAILABILITY, unit):
            context.stale(group_hours, group, day)
    context.put(MEMBERS, "", group, units or None)
    if not units:
        return
    plants = _registered(context, units, LAST_DAY)
    last = _last_to_enter(plants) if len(plants) == len(units) else None
    yield PlantGroup(
        plant=group,
        units=tuple(units),
        agent=last.agent if last else None,
        commissioned=last.commissioned if last else None,
        technology=last.technology if last else None,
        special_or_new=last.special_or_new if last else None,
        capacity_mw=sum((plant.capacity_mw for plant in plants), ZERO) if last else None,
        missing=tuple(f"plant {unit}" for unit in units if not context.row_keys(PLANTS, unit)),
        assumptions=("group_hours",),
    )


@calculation.job
def group_hours(context: Context, group: str, when: str) -> Iterator[GroupHours]:
    day, units = date.fromisoformat(when), context.get(MEMBERS, "", group) or []
    plants = _registered(context, units, day)
    if not units or len(plants) < len(units) or day < _last_to_enter(plants).commissioned:
        return
    wanted = {unit: [when] for unit in units}
    metering, availability = context.fetch(METERING, wanted), context.fetch(AVAILABILITY, wanted)
    if not any(availability.values()):
        return
    capacity_kw, tally = tally_group_day(
        [
            (metering[p.plant].get(when), availability[p.plant].get(when), p.capacity_mw)
            for p in plants
        ]
    )
    complete = tally.counted == HOURS_PER_DAY
    yield GroupHours(
        plant=group,
        day=day,
        agent=_last_to_enter(plants).agent,
        units=tuple(units),
        capacity_kw=capacity_kw,
        counted_hours=tally.counted,
        operating_hours=tally.operating,
        outage_hours=(tally.out_own, tally.out_backed, tally.out_gas),
        derated_kwh=(tally.derated_own, tally.derated_backed, tally.derated_gas),
        missing=() if complete else ("metering or availability for some hours of a unit",),
        assumptions=("group_hours", "outage_idle_hours"),
    )


def _registered(context: Context, units: list[str], day: date) -> list[Plant]:
    return [plant for unit in units if (plant := context.in_force(PLANTS, unit, day))]


def _last_to_enter(plants: list[Plant]) -> Plant:
    return max(plants, key=lambda plant: plant.commissioned)
