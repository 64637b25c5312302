"""Who holds each plant's uncommitted firmness in a year."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from embalse.engine.processor import Context
from embalse.engine.tables import Input, fact_input
from embalse.facts.equivalence import (
    AnnualObligation,
    Firmness,
    FirmnessSale,
    FuelHarmonisation,
    ObligationCession,
    PanamaHydroFirmness,
    PanamaThermalFirmness,
)
from embalse.facts.registry import Plant
from embalse.keys import parts_of
from embalse.results.equivalence import Formula, Refusal
from embalse.rules import equivalence
from embalse_link.tables import PLANTS

FIRMNESS: dict[Formula, Input[Any]] = {
    "colombian": fact_input(AnnualObligation, by="year"),
    "panamanian_hydro": fact_input(PanamaHydroFirmness, by="year"),
    "panamanian_thermal": fact_input(PanamaThermalFirmness, by="year"),
}
CESSIONS = fact_input(ObligationCession, by="year")
SALES = fact_input(FirmnessSale, by="year")
HARMONISATIONS = fact_input(FuelHarmonisation)
PLANT_YEARS: tuple[Input[Any], ...] = (*FIRMNESS.values(), CESSIONS, SALES)


@dataclass(frozen=True)
class Holding:
    plant: Plant
    agent: str
    year: int
    day: date
    formula: Formula | None
    firmness: Firmness | None
    refusal: Refusal | None
    oef_mwh: Decimal | None = None
    cessions_cut: bool = False

    @property
    def direction(self) -> str:
        return "CO>PA" if self.plant.country == "CO" else "PA>CO"


def plants_of_year(context: Context, year: int | str) -> list[str]:
    keys = (key for table in PLANT_YEARS for key in context.row_keys(table, year))
    return sorted({parts_of(key)[0] for key in keys})


def holdings(context: Context, year: int) -> Iterator[Holding]:
    """In order of plant. An agent that claims firmness it does not hold gets a refusal."""
    cessions, sales = context.rows(CESSIONS, year).values(), context.rows(SALES, year).values()
    for code in plants_of_year(context, year):
        owned = _owned(context, code, year)
        if owned is None:
            continue
        ceded_mwh = {cession.agent: cession.mwh for cession in cessions if cession.plant == code}
        held = _shared(owned, ceded_mwh) if owned.formula == "colombian" else {owned.agent: owned}
        yield from held.values()
        claimants = {*ceded_mwh, *(sale.agent for sale in sales if sale.plant == code)}
        for agent in sorted(claimants - held.keys()):
            yield replace(owned, agent=agent, firmness=None, refusal="not_holder")


def _owned(context: Context, code: str, year: int) -> Holding | None:
    stated = {formula: context.get(table, year, code) for formula, table in FIRMNESS.items()}
    days = (fact.calculated_on for fact in stated.values() if fact and fact.calculated_on)
    day = next(days, date(year, 1, 1))
    plant = context.in_force(PLANTS, code, day)
    if plant is None:
        return None
    formula = _formula(plant)
    if formula is None:
        return Holding(plant, plant.agent, year, day, None, None, "technology")
    refusal: Refusal | None = None
    if plant.country == "PA":
        latest = context.latest(HARMONISATIONS, "", day)
        if equivalence.lacks_fuel_checks(plant.technology, latest[1].fuels if latest else ()):
            refusal = "fuel_checks"
    return Holding(plant, plant.agent, year, day, formula, stated[formula], refusal)


def _formula(plant: Plant) -> Formula | None:
    if not (plant.is_thermal or plant.technology == "hydro"):
        return None
    if plant.country == "CO":
        return "colombian"
    return "panamanian_thermal" if plant.is_thermal else "panamanian_hydro"


def _shared(owned: Holding, ceded_mwh: dict[str, Decimal]) -> dict[str, Holding]:
    """A Colombian plant's OEF, between its owner and the retailers that it ceded some to."""
    obligation = owned.firmness
    if not isinstance(obligation, AnnualObligation):
        return {agent: replace(owned, agent=agent) for agent in sorted({owned.agent, *ceded_mwh})}
    free_mwh = obligation.oef_mwh - obligation.committed_mwh
    held_mwh = equivalence.obligation_holdings(owned.agent, free_mwh, ceded_mwh)
    cut = any(held_mwh[agent] < mwh for agent, mwh in ceded_mwh.items() if agent != owned.agent)
    return {
        agent: replace(owned, agent=agent, oef_mwh=mwh, cessions_cut=cut)
        for agent, mwh in held_mwh.items()
    }
