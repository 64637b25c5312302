"""Three thermal plants declare additional energy for the drought. One forgets its licence."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import combinations

from embalse.days import month_of
from embalse.facts.edaptm import STEPS
from embalse_cli.demo.world import Fact, World, fact

_DOCUMENTS = ["audit", "fuel_contracts", "licence"]


def facts(world: World) -> Iterator[Fact]:
    month = month_of(world.risk_day)
    newest = max(world.of("gas"), key=lambda plant: plant.commissioned)
    declaring = (
        (world.of("coal")[1], {"ihf": "0.11", "documents": _DOCUMENTS}),
        (world.of("liquid")[0], {"ihf": "0.07", "documents": _DOCUMENTS[:2]}),
        (newest, {"transport_mbtu": newest.capacity_mw * 4500, "documents": _DOCUMENTS}),
    )
    for plant, particulars in declaring:
        yield fact(
            "edaptm_declaration",
            plant=plant.code,
            month=month,
            fuel=plant.technology,
            capacity_mw=plant.capacity_mw,
            heat_rate_mbtu_per_mwh=8,
            supply_mbtu=plant.capacity_mw * 4800,
            enficc_kwh_per_day=plant.capacity_mw * 17_000,
            declared_kwh=plant.capacity_mw * 90_000,
            **particulars,
        )
    yield fact("ihf_horizon", plant=newest.code, year=world.first_day.year - 1, years=3)
    for number, step in enumerate(STEPS):
        done_on = world.first_day + timedelta(6 * number)
        yield fact("edaptm_step", plant=newest.code, month=month, step=step, done_on=done_on)
    # Two gas units of one agent share a steam turbine, so they are rated as one plant.
    older = [plant for plant in world.of("gas") if plant != newest]
    pair = next(pair for pair in combinations(older, 2) if pair[0].agent == pair[1].agent)
    for unit in pair:
        yield fact("grouped_unit", plant=unit.code, group="CICLO1")
