"""Publishes the firmness that each agent may sell across the link in a year."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from embalse.days import month_of
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import Input, fact_input, result_input
from embalse.facts.equivalence import (
    AnnualObligation,
    Firmness,
    FirmnessSale,
    FuelHarmonisation,
    LinkRight,
    ObligationCession,
    PanamaHydroFirmness,
    PanamaThermalFirmness,
)
from embalse.facts.link import LinkObservation
from embalse.facts.registry import Plant
from embalse.keys import join, parts_of
from embalse.quantities import ZERO, energy, price
from embalse.results.equivalence import FIRMNESS_KINDS, FirmEquivalence, Formula, Refusal
from embalse.results.official_ihf import OfficialIhf
from embalse.rules import equivalence
from embalse.rules.equivalence import Equivalent, Link
from embalse.rules.official_ihf import cutoff_year
from embalse_link.tables import DESIGN, PLANTS

RIGHTS = fact_input(LinkRight, by="year")
OBSERVATIONS = fact_input(LinkObservation)
OFFICIAL_IHF = result_input(OfficialIhf, by="plant")
FIRMNESS: dict[Formula, Input[Any]] = {
    "colombian": fact_input(AnnualObligation, by="year"),
    "panamanian_hydro": fact_input(PanamaHydroFirmness, by="year"),
    "panamanian_thermal": fact_input(PanamaThermalFirmness, by="year"),
}
CESSIONS = fact_input(ObligationCession, by="year")
SALES = fact_input(FirmnessSale, by="year")
HARMONISATIONS = fact_input(FuelHarmonisation)
PLANT_YEARS: tuple[Input[Any], ...] = (*FIRMNESS.values(), CESSIONS, SALES)

calculation = Calculation()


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


class _Sheet:
    """One holding's calculation, which notes each figure that it uses and each that it lacks."""

    def __init__(self, context: Context, holding: Holding, dfaci_mw: Fraction | None) -> None:
        self._context, self._holding = context, holding
        self._parameters = context.rules.on(holding.day)
        self._fields: dict[str, Any] = {}
        self._assumptions = ["equivalence_excess_cessions"] if holding.cessions_cut else []
        self.missing: list[str] = []
        self.equivalent = self._equivalent(dfaci_mw)

    def _equivalent(self, dfaci_mw: Fraction | None) -> Equivalent | None:
        holding, firmness = self._holding, self._holding.firmness
        if holding.refusal or not holding.formula:
            return Equivalent(Fraction(0), "firmness", Fraction(0))
        link = self._link()
        self._assumptions.append("equivalence_rights_once")
        if dfaci_mw is None:
            self.missing.append(f"link_right of {holding.agent}")
        else:
            self._fields["dfaci_mw"] = energy(dfaci_mw)
        if firmness is None:
            self.missing.append(FIRMNESS_KINDS[holding.formula])
        if isinstance(firmness, PanamaThermalFirmness):
            return self._thermal(firmness, dfaci_mw, link)
        if link is None or dfaci_mw is None:
            return None
        if isinstance(firmness, PanamaHydroFirmness):
            free_mwh = firmness.firm_mwh - firmness.committed_mwh
            self._fields.update(free_mwh=free_mwh, month_days=firmness.month_days)
            return equivalence.hydro_enficc(dfaci_mw, free_mwh, firmness.month_days, link)
        if holding.oef_mwh is None:
            return None
        hours = self._parameters.whole("equivalence_year_hours")
        self._fields.update(free_mwh=holding.oef_mwh, year_hours=hours)
        return equivalence.colombian_pflp(dfaci_mw, holding.oef_mwh, link, self._parameters)

    def _thermal(
        self, firmness: PanamaThermalFirmness, dfaci_mw: Fraction | None, link: Link | None
    ) -> Equivalent | None:
        plant, ihf = self._holding.plant, self._ihf(firmness)
        if plant.firm_mw is None:
            self.missing.append(f"firm_mw of {plant.plant}")
            return None
        free_mw = energy(max(ZERO, plant.firm_mw - firmness.committed_mw))
        self._fields.update(firm_mw=plant.firm_mw, free_mw=free_mw, capacity_mw=plant.capacity_mw)
        if link is None or dfaci_mw is None or ihf is None:
            return None
        return equivalence.thermal_enficc(
            dfaci_mw, plant.firm_mw, free_mw, plant.capacity_mw, ihf, link
        )

    def _ihf(self, firmness: PanamaThermalFirmness) -> Decimal | None:
        if firmness.ihf is not None:
            self._fields["ihf"] = firmness.ihf
            return firmness.ihf
        year = cutoff_year(month_of(self._holding.day), self._parameters)
        official = self._context.get(OFFICIAL_IHF, firmness.plant, year)
        if official is None or official.missing:
            self.missing.append(f"ihf, or a final official_ihf of {firmness.plant} for {year}")
        if official is None:
            return None
        self._fields.update(ihf=official.ihf, official_ihf_year=year)
        return official.ihf

    def _link(self) -> Link | None:
        context, holding = self._context, self._holding
        design = context.in_force(DESIGN, "", holding.day)
        if design is None:
            self.missing.append("link_design")
            return None
        alpha, beta, basis = design.losses_share, design.availability_share, "design"
        if equivalence.uses_observed_values(design.commissioned, holding.day, self._parameters):
            self._assumptions.append("equivalence_observed_link")
            if latest := context.latest(OBSERVATIONS, "", holding.day):
                _, observed = latest
                alpha, beta, basis = observed.losses_share, observed.availability_share, "observed"
            else:
                self.missing.append("link_observation")
        rights = context.rows(RIGHTS, holding.year).values()
        total_mw = energy(sum(right.mw for right in rights if right.direction == holding.direction))
        theta = equivalence.rights_factor(design.cmax_mw, total_mw)
        self._fields.update(total_dfaci_mw=total_mw, cmax_mw=design.cmax_mw, theta=price(theta))
        self._fields.update(alpha=alpha, beta=beta, link_basis=basis)
        return Link(theta, alpha, beta)

    def result(self) -> FirmEquivalence:
        holding, equivalent, fields = self._holding, self.equivalent, dict(self._fields)
        code, colombian = holding.plant.plant, holding.plant.country == "CO"
        sale = self._context.get(SALES, holding.year, join(code, holding.agent))
        unit = "mw" if colombian else "mwh_per_day"
        sold = getattr(sale, unit, None)
        if equivalent:
            fields["pflp_mw" if colombian else "enficc_mwh_per_day"] = equivalent.value
            if not colombian:
                annual_mwh = equivalence.annual_enficc_mwh(equivalent, holding.year)
                fields["enficc_mwh_per_year"] = annual_mwh
            if sold is not None:
                payable, excess = equivalence.payable_firmness(sold, equivalent.value)
                fields.update(payable=payable, excess=excess)
        wrong_unit = [f"{unit} in its firmness_sale"] if sale and sold is None else []
        return FirmEquivalence(
            plant=code,
            agent=holding.agent,
            year=holding.year,
            calculated_on=holding.day,
            direction=holding.direction,
            formula=holding.formula,
            limit=equivalent.limit if equivalent and not holding.refusal else None,
            refusal=holding.refusal,
            sold=sold,
            missing=(*self.missing, *wrong_unit),
            assumptions=tuple(sorted(self._assumptions)),
            **fields,
        )


@calculation.job
def yearly_equivalences(context: Context, year: str) -> Iterator[FirmEquivalence]:
    spare_mw = {key: Fraction(right.mw) for key, right in context.rows(RIGHTS, year).items()}
    # For each agent's rights, its first plant whose use of them may still change.
    unsettled: dict[str, str] = {}
    for holding in holdings(context, int(year)):
        rights = join(holding.agent, holding.direction)
        sheet = _Sheet(context, holding, spare_mw.get(rights))
        if rights in spare_mw and not holding.refusal:
            if rights in unsettled:
                sheet.missing.append(f"a final firm_equivalence of {unsettled[rights]}")
            elif sheet.missing:
                unsettled[rights] = holding.plant.plant
            if sheet.equivalent:
                spare_mw[rights] -= sheet.equivalent.rights_used_mw
        yield sheet.result()


@calculation.on(RIGHTS, *PLANT_YEARS)
def _year_changed(context: Context, *key: str) -> None:
    context.stale(yearly_equivalences, key[-1])


@calculation.on(DESIGN, OBSERVATIONS, HARMONISATIONS)
def _link_changed(context: Context, day: str) -> None:
    for year in _years(context):
        context.stale(yearly_equivalences, year)


@calculation.on(PLANTS, OFFICIAL_IHF)
def _plant_changed(context: Context, plant: str, when: str) -> None:
    for year in _years(context):
        if plant in plants_of_year(context, year):
            context.stale(yearly_equivalences, year)


def _years(context: Context) -> set[str]:
    return {year for table in PLANT_YEARS for year in context.groups(table)}
