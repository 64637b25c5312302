"""What the alert indices read in the demo's drought."""

from collections.abc import Iterator
from datetime import timedelta

from embalse.days import add_months, days_between, days_in, month_of, months_between, shift_month
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.quantities import KW_PER_MW
from embalse_cli.demo.world import DemoPlant, Fact, World, fact

# Hours a day at full output: what each technology can be counted on for, and a river's year.
_FIRM_HOURS = {"hydro": 9, "coal": 20, "gas": 20, "liquid": 20, "solar": 5, "wind": 6}
_INFLOW_HOURS = (6, 5, 6, 10, 15, 17, 17, 15, 13, 14, 13, 9)
_DEMAND_HOURS_PER_TEN_DAYS = 155
_YEARS_OF_INFLOWS = 4


def facts(world: World) -> Iterator[Fact]:
    for plant in world.plants:
        yield fact(
            "firm_energy",
            plant=plant.code,
            from_=world.first_day,
            enficc_kwh_per_day=plant.capacity_mw * KW_PER_MW * _FIRM_HOURS[plant.technology],
            centrally_dispatched=plant.technology not in ("solar", "wind"),
        )
        if plant.reservoir_kwh:
            yield from _inflow_series(world, plant)

    fleet_kw = sum(plant.capacity_mw for plant in world.plants) * KW_PER_MW
    for month in months_between(
        month_of(world.first_day), shift_month(month_of(world.last_day), 11)
    ):
        kwh = fleet_kw * _DEMAND_HOURS_PER_TEN_DAYS * days_in(month) // 10
        yield fact("demand_projection", month=month, from_=world.first_day, kwh=kwh)

    calm, short = [0] * 12, [0, 0, "0.006", "0.011", *[0] * 8]
    yield fact("energy_analysis", day=world.first_day, verec=calm)
    yield fact("energy_analysis", day=world.risk_day - timedelta(3), verec=short)
    yield fact("energy_analysis", day=world.risk_end - timedelta(6), verec=calm)
    yield from _inflows(world)


def _inflow_series(world: World, plant: DemoPlant) -> Iterator[Fact]:
    rng = world.random(f"inflows {plant.code}")
    month_kwh = plant.capacity_mw * KW_PER_MW * 30
    for year in range(world.first_day.year - _YEARS_OF_INFLOWS, world.first_day.year):
        kwh = [month_kwh * hours * rng.randint(55, 120) // 100 for hours in _INFLOW_HOURS]
        yield fact("inflow_series", plant=plant.code, year=year, kwh=kwh)


def _inflows(world: World) -> Iterator[Fact]:
    hydro_kw = sum(plant.capacity_mw for plant in world.of("hydro")) * KW_PER_MW
    for day in days_between(add_months(world.first_day, -1), world.last_day):
        mean_kwh = hydro_kw * _INFLOW_HOURS[day.month - 1]
        per_cent = 80 if day < world.first_day else 105 - world.dryness(day) * 55 // 100
        yield fact("inflow", river=WHOLE_SYSTEM, day=day, kwh=mean_kwh * per_cent // 100)
        if day.day == 1:
            yield fact("mean_inflow", river=WHOLE_SYSTEM, day=day, kwh=mean_kwh)
