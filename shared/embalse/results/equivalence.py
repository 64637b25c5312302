"""The firmness of a plant that an agent may sell in the other country."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.results.base import Result
from embalse.results.explanation import Explanation, Inputs, Latest, figure, inputs
from embalse.rules.equivalence import Limit
from embalse.wording.phrases import phrase

Formula = Literal["colombian", "panamanian_hydro", "panamanian_thermal"]
Refusal = Literal["technology", "fuel_checks", "not_holder"]

FIRMNESS_KINDS: dict[Formula, str] = {
    "colombian": "annual_obligation",
    "panamanian_hydro": "panama_hydro_firmness",
    "panamanian_thermal": "panama_thermal_firmness",
}
_SECTIONS = {"colombian": "3.2", "panamanian_hydro": "3.3.1", "panamanian_thermal": "3.3.2"}
_REFUSALS = {
    "technology": "only hydro and thermal plants have an equivalence",
    "fuel_checks": "the checks on this fuel's contracts are not harmonised",
    "not_holder": "the agent neither owns the plant nor holds ceded OEF of it",
}
_LIMITS = {
    "rights": "the agent's rights on the link",
    "firmness": "the uncommitted firmness",
    "capacity": "the plant's capacity after outages",
}


class FirmEquivalence(Result):
    """A Colombian plant's firm power in Panama, or a Panamanian plant's firm energy in Colombia."""

    KEY = ("plant", "agent", "year")

    kind: Literal["firm_equivalence"] = "firm_equivalence"
    plant: str
    agent: str = Field(description="The plant's owner, or a retailer that holds ceded OEF.")
    year: int
    calculated_on: date
    direction: str
    formula: Formula | None
    pflp_mw: Decimal | None = Field(default=None, description="For a Colombian plant.")
    enficc_mwh_per_day: Decimal | None = Field(default=None, description="For a Panamanian plant.")
    enficc_mwh_per_year: Decimal | None = None
    limit: Limit | None = Field(default=None, description="The term that is the minimum.")
    refusal: Refusal | None = Field(default=None, description="Why the equivalence is zero.")
    sold: Decimal | None = Field(default=None, description="In MW, or in MWh a day.")
    payable: Decimal | None = Field(default=None, description="The part of it that is backed.")
    excess: Decimal | None = Field(default=None, description="The part that must not be paid.")
    dfaci_mw: Decimal | None = Field(default=None, description="Less what its earlier plants use.")
    total_dfaci_mw: Decimal | None = None
    cmax_mw: Decimal | None = None
    theta: Decimal | None = None
    alpha: Decimal | None = None
    beta: Decimal | None = None
    link_basis: Literal["design", "observed"] | None = None
    free_mwh: Decimal | None = Field(
        default=None, description="The year's OEF that it holds, or the month's uncommitted EF."
    )
    month_days: int | None = None
    firm_mw: Decimal | None = None
    free_mw: Decimal | None = None
    capacity_mw: Decimal | None = None
    ihf: Decimal | None = None
    official_ihf_year: int | None = Field(default=None, description="Null for a stated IHF.")
    year_hours: int | None = None

    def explain(self) -> Explanation:
        if self.refusal:
            steps = [phrase("the equivalence is zero: {refusal}", refusal=_REFUSALS[self.refusal])]
        else:
            steps = [
                phrase(
                    "θ = min(1, CMAX / Σ DFACI) = min(1, {cmax_mw:,} / {total_dfaci_mw:,}) = "
                    "{theta:,}",
                    self,
                ),
                phrase(
                    "α = {alpha:,} and β = {beta:,}, the {link_basis} values on {calculated_on}",
                    self,
                    link_basis=self.link_basis or "design",
                ),
                *self._formula_steps(),
                *(
                    [phrase("the minimum is {limit}", limit=_LIMITS[self.limit])]
                    if self.limit
                    else []
                ),
            ]
        if self.sold is not None:
            steps.append(
                phrase(
                    "of the {sold:,} {direction} sold, {payable:,} may be paid and {excess:,} "
                    "may not",
                    self,
                    direction="MW" if self.direction == "CO>PA" else "MWh a day",
                )
            )
        section = "1" if self.refusal or not self.formula else _SECTIONS[self.formula]
        return Explanation(
            f"CREG 002/2012, annex {section}",
            self.calculated_on,
            steps,
            ["equivalence_design_months", *(["equivalence_year_hours"] if self.year_hours else [])],
            self._inputs(),
        )

    def _formula_steps(self) -> list[str]:
        dfaci, theta, free = figure(self.dfaci_mw), figure(self.theta), figure(self.free_mwh)
        link = phrase("× {beta:,} × (1 − {alpha:,})", self)
        if self.formula == "colombian":
            return [
                phrase(
                    "PFLP = min(DFACI × θ, OEF / hours) × β × (1 − α) = min({dfaci} × {theta},"
                    " {free} / {year_hours:,}) {link} = {pflp_mw:,} MW",
                    self,
                    dfaci=dfaci,
                    theta=theta,
                    free=free,
                    link=link,
                )
            ]
        names, numbers = "EF / d", phrase("{free} / {month_days:,}", self, free=free)
        if self.formula == "panamanian_thermal":
            free = figure(self.free_mw)
            names = "PFLP × 24, CE × λ × 24 × (1 − IHF)"
            numbers = phrase(
                "{free} × 24, {capacity_mw:,} × ({free} / {firm_mw:,}) × 24 × (1 − {ihf:,})",
                self,
                free=free,
            )
        return [
            phrase(
                "ENFICC = min(DFACI × 24 × θ, {names}) × β × (1 − α) = min({dfaci} × 24 × "
                "{theta}, {numbers}) {link} = {enficc_mwh_per_day:,} MWh a day",
                self,
                names=names,
                dfaci=dfaci,
                theta=theta,
                numbers=numbers,
                link=link,
            ),
            phrase(
                "annual ENFICC = unrounded ENFICC × the days of {year} = "
                "{enficc_mwh_per_year:,} MWh",
                self,
            ),
        ]

    def _inputs(self) -> list[Inputs]:
        plant, year, day = self.plant, self.year, self.calculated_on
        used = [
            inputs("plant", plant=plant, from_=Latest(day)),
            inputs("link_right", direction=self.direction, year=year),
            inputs("link_design", from_=Latest(day)),
            inputs("obligation_cession", plant=plant, year=year),
            inputs("firmness_sale", plant=plant, agent=self.agent, year=year),
        ]
        if self.formula:
            used.append(inputs(FIRMNESS_KINDS[self.formula], plant=plant, year=year))
        if self.link_basis == "observed":
            used.append(inputs("link_observation", day=Latest(day)))
        if self.formula == "panamanian_thermal":
            used.append(inputs("fuel_harmonisation", day=Latest(day)))
        if self.official_ihf_year:
            used.append(inputs("official_ihf", plant=plant, year=self.official_ihf_year))
        return used
