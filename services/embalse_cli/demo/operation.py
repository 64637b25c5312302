"""The demo's days: offers, outages, a merit-order dispatch, demand, and late corrections."""

from collections.abc import Iterator
from datetime import date
from itertools import cycle
from random import Random

from embalse.facts.generation import CAUSES
from embalse.facts.registry import THERMAL
from embalse.quantities import KW_PER_MW
from embalse_cli.demo.world import DemoPlant, Fact, World, fact

# Per cent of the evening peak, and of a solar plant's capacity, in each hour.
_LOAD = (
    *(74, 71, 69, 69, 72, 76, 78, 82, 87, 90, 93, 95),
    *(93, 93, 94, 94, 92, 93, 100, 99, 95, 89, 83, 78),
)
_SUN = (0, 0, 0, 0, 0, 0, 10, 35, 60, 78, 88, 92, 90, 82, 66, 44, 18, 0, 0, 0, 0, 0, 0, 0)
_PEAK_SHARE_OF_FLEET = 58
_HELD_BACK_IN_RISK = 4
_SECURITY_HOURS = range(12, 23)
_CORRECTION_EVERY_DAYS = 6

Outage = tuple[list[int], str | None]
"""Each hour's available MW, and the cause of what it lacks."""


def facts(world: World) -> Iterator[Fact]:
    rng = world.random("operation")
    outages = _outages(world)
    peak_kwh = sum(plant.capacity_mw for plant in world.plants) * 10 * _PEAK_SHARE_OF_FLEET
    weights = [rng.randint(3, 30) for _ in world.retailers]
    for number, day in enumerate(world.days):
        scale = rng.randint(980, 1020) - 90 * (day.weekday() == 6)
        load = [peak_kwh * share * scale // 100_000 for share in _LOAD]
        offers = {plant: _offer(world, plant, day, rng) for plant in world.plants}
        real = {p: outages.get((p, day)) or (_ready_mw(p), None) for p in world.plants}
        metering, spot = _dispatch(world, day, load, offers, real)

        yield fact("demand_forecast", day=day, kwh=load)
        for plant in world.plants:
            yield from _plant_day(plant, day, offers[plant], real[plant], metering[plant])
        yield fact("spot_price", day=day, cop_per_kwh=spot, version="TX1")
        yield fact("losses", day=day, kwh=[kwh * rng.randint(135, 175) // 10_000 for kwh in load])
        yield fact("restrictions", day=day, cop=[kwh * rng.randint(1, 4) for kwh in load])
        for agent, weight in zip(world.retailers, weights, strict=True):
            demand = [kwh * weight * 985 // (1000 * sum(weights)) for kwh in load]
            yield fact("demand", agent=agent, day=day, kwh=demand, version="TX1")

        if number % _CORRECTION_EVERY_DAYS == 0:
            plant = max(world.of("hydro"), key=lambda p: (p.reservoir_kwh > 0, -offers[p]))
            read_again = [kwh * 97 // 100 for kwh in metering[plant]]
            yield fact("metering", plant=plant.code, day=day, kwh=read_again, version="TXR")
            yield fact("spot_price", day=day, hour=19, cop_per_kwh=spot[18] + 25, version="TXR")


def _plant_day(
    plant: DemoPlant, day: date, offer: int, real: Outage, metering: list[int]
) -> Iterator[Fact]:
    code, (mw, cause) = plant.code, real
    thermal = plant.technology in THERMAL
    start_stop = {"start_stop_cop": plant.capacity_mw * 90_000} if thermal else {}
    yield fact("offer", plant=code, day=day, cop_per_kwh=offer, **start_stop)
    # A forced outage is not known the day before.
    declared = _ready_mw(plant) if cause == "forced" else mw
    yield fact("declared_availability", plant=code, day=day, mw=declared)
    yield fact("availability", plant=code, day=day, mw=mw, **({"cause": cause} if cause else {}))
    yield fact("metering", plant=code, day=day, kwh=metering, version="TX1")


def _offer(world: World, plant: DemoPlant, day: date, rng: Random) -> int:
    """Water grows dearer in the drought, though not as much as it should."""
    scarcity = world.dryness(day) * 6 // 10 if plant.technology == "hydro" else 0
    return plant.cost_cop_per_kwh * (100 + scarcity + rng.randint(-4, 4)) // 100


def _ready_mw(plant: DemoPlant) -> list[int]:
    if plant.technology == "solar":
        return [plant.capacity_mw * share // 100 for share in _SUN]
    return [plant.capacity_mw] * 24


def _outages(world: World) -> dict[tuple[DemoPlant, date], Outage]:
    rng, causes = world.random("outages"), cycle(CAUSES)
    outages: dict[tuple[DemoPlant, date], Outage] = {}
    for plant in world.of("hydro", *THERMAL):
        for _ in range(rng.randint(1, 4)):
            cause = next(causes)
            if cause in ("rationing", "gas_supply") and plant.technology != "gas":
                cause = "forced"
            left_mw = plant.capacity_mw * rng.choice((0, 0, 50, 75)) // 100
            start, hour = rng.randrange(len(world.days)), rng.randrange(24)
            for day in world.days[start : start + rng.randint(1, 4)]:
                outages[plant, day] = [plant.capacity_mw] * hour + [left_mw] * (24 - hour), cause
                hour = 0
    return outages


def _dispatch(
    world: World,
    day: date,
    load: list[int],
    offers: dict[DemoPlant, int],
    real: dict[DemoPlant, Outage],
) -> tuple[dict[DemoPlant, list[int]], list[int]]:
    """Each plant's generation and each hour's price.

    Thermal plants run a little every evening for the grid's security. The cheapest water stays
    stored during the risk, and is let out slowly after it.
    """
    order = sorted(world.plants, key=offers.__getitem__)
    stored = sorted((p for p in order if p.reservoir_kwh), key=lambda p: p.cost_cop_per_kwh)
    let_out = 100 if day < world.risk_day else 0 if world.in_risk(day) else 40
    shares = dict.fromkeys(stored[:_HELD_BACK_IN_RISK], let_out)
    thermal = world.of(*THERMAL)
    metering = {plant: [0] * 24 for plant in world.plants}
    spot = []
    for hour, unserved in enumerate(load):
        for plant in thermal if hour in _SECURITY_HOURS else ():
            metering[plant][hour] = real[plant][0][hour] * KW_PER_MW // 10
            unserved -= metering[plant][hour]
        price = 0
        for plant in order:
            most_kwh = real[plant][0][hour] * KW_PER_MW * shares.get(plant, 100) // 100
            if kwh := min(unserved, most_kwh - metering[plant][hour]):
                metering[plant][hour] += kwh
                unserved -= kwh
                price = offers[plant]
        spot.append(price)
    return metering, spot
