"""The demo's registry, its falling reservoirs, and the authority's response."""

from collections.abc import Iterator

from embalse.days import month_of, months_between, shift_month
from embalse.facts.registry import THERMAL
from embalse.quantities import KW_PER_MW
from embalse_cli.demo.world import DemoPlant, Fact, World, fact

_CHAINS = 3
_RATES = ("0.1659", "0.1753", "0.1661", "0.1708")
_THERMAL_REQUIRED_PER_CENT = 46
_CAP_KWH = 600_000_000


def facts(world: World) -> Iterator[Fact]:
    for number, plant in enumerate(world.plants):
        yield fact(
            "plant",
            plant=plant.code,
            agent=plant.agent,
            technology=plant.technology,
            capacity_mw=plant.capacity_mw,
            commissioned=plant.commissioned,
        )
        if plant.reservoir_kwh:
            parts = {"A": 70, "B": 30} if number < _CHAINS else {"": 100}
            for letter, share in parts.items():
                code = f"EMB{number + 1:02}{letter}"
                yield from _reservoir(world, plant, code, plant.reservoir_kwh * share // 100)
    months = months_between(month_of(world.first_day), shift_month(month_of(world.last_day), 1))
    for month, rate in zip(months, _RATES, strict=True):
        yield fact("interest_rate", month=month, effective_annual=rate)
    for number, agent in enumerate(world.transmitters, start=1):
        replacement_cop = 12_000_000_000_000 // number**2
        year = world.first_day.year - 1
        yield fact("grid_assets", agent=agent, year=year, replacement_cop=replacement_cop)
    yield from _response(world)


def _reservoir(world: World, plant: DemoPlant, code: str, capacity_kwh: int) -> Iterator[Fact]:
    rng = world.random(code)
    yield fact(
        "reservoir",
        reservoir=code,
        plant=plant.code,
        from_=world.first_day,
        capacity_kwh=capacity_kwh,
        nep_kwh=capacity_kwh * rng.randint(18, 26) // 100,
        npv_kwh=capacity_kwh * 95 // 100,
    )
    full, low = rng.randint(660, 820), rng.randint(300, 430)
    for day in world.days:
        per_mille = full - (full - low) * world.dryness(day) // 100 + rng.randint(-3, 3)
        yield fact("reservoir_level", reservoir=code, day=day, kwh=capacity_kwh * per_mille // 1000)


def _response(world: World) -> Iterator[Fact]:
    yield fact("risk_declaration", day=world.risk_day, condition="risk")
    yield fact("risk_declaration", day=world.risk_end, condition="computed")
    yield fact("storage_cap", day=world.risk_day, kwh=_CAP_KWH)
    thermal = world.of(*THERMAL)
    most_kwh = sum(plant.capacity_mw for plant in thermal) * KW_PER_MW * 24
    sellers = sorted(
        (plant for plant in world.plants if plant.reservoir_kwh),
        key=lambda plant: plant.cost_cop_per_kwh,
    )
    for day in filter(world.in_risk, world.days):
        yield fact("thermal_requirement", day=day, kwh=most_kwh * _THERMAL_REQUIRED_PER_CENT // 100)
        for number, (seller, buyer) in enumerate(zip(sellers[:3], thermal, strict=False), start=1):
            for plant in (seller, buyer):
                owed_kwh = plant.capacity_mw * KW_PER_MW * 14
                yield fact("obligation", plant=plant.code, day=day, kwh=owed_kwh)
            yield fact(
                "backup_contract",
                contract=f"RES{number}",
                day=day,
                seller=seller.code,
                buyer=buyer.code,
                kwh=buyer.capacity_mw * KW_PER_MW * 4,
            )
