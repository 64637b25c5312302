"""What Colombia exports to one importer on a day of risk, and what it bills."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.results.base import Result, Row
from embalse.results.explanation import Explanation, Latest, inputs
from embalse.rules.exports import Ineligibility
from embalse.rules.journal import Posting, agent_account, posting
from embalse.wording.phrases import joined, phrase

ExportLimit = Literal["outside_risk", "rationing", "link_capacity", "plants"]

_LIMITS = {
    "outside_risk": "the day is in no risk period, so these rules serve nothing",
    "rationing": "nothing is exported in the hours when Colombia is rationed",
    "link_capacity": "the link's capacity cuts the request",
    "plants": "the eligible plants cannot meet the request",
}
_REASONS = {
    "not_liquid": "it does not burn liquid fuel",
    "needed_at_home": "domestic demand needs it",
    "unavailable": "it declared no availability",
}


class ExportingPlant(Row):
    plant: str
    agent: str
    kwh: Decimal
    cop: Decimal = Field(description="Its part of the value of the energy.")
    offer_cop_per_kwh: Decimal
    start_stop_cop: Decimal
    generation_kwh: Decimal = Field(description="Its day's generation for all the importers.")
    sets_price: bool


class IneligiblePlant(Row):
    plant: str
    reason: Ineligibility


class RiskExport(Result):
    """An importer's security generation for a day. Figures are null without a predispatch."""

    KEY = ("importer", "day")

    kind: Literal["risk_export"] = "risk_export"
    importer: str
    day: date
    turn: int = Field(description="Its place in the day's order of importers, from 1.")
    regulatory_agreement: bool | None
    requested_kwh: Decimal
    kwh: Decimal | None = None
    hourly_kwh: tuple[Decimal, ...] = ()
    limits: tuple[ExportLimit, ...] = Field(default=(), description="What cut the request.")
    cop_per_kwh: Decimal | None = None
    energy_cop: Decimal | None = None
    extra_cop: Decimal | None = Field(default=None, description="Zero when nothing is served.")
    total_cop: Decimal | None = None
    plants: tuple[ExportingPlant, ...] = ()
    ineligible: tuple[IneligiblePlant, ...] = Field(
        default=(), description="Liquid-fuel plants that offered and may not export."
    )

    def postings(self) -> list[Posting]:
        if not self.total_cop:
            return []
        legs = [
            (f"importer:{self.importer}", self.total_cop.copy_negate()),
            ("market:exports", self.extra_cop or Decimal(0)),
            *((agent_account(row.agent), row.cop) for row in self.plants),
        ]
        return [posting("risk_export", self.day, "COP", legs)]

    def explain(self) -> Explanation:
        agreement = {True: "with", False: "without", None: "not known to have"}[
            self.regulatory_agreement
        ]
        steps = [
            phrase(
                "{importer}, {agreement} a regulatory agreement, has turn {turn}",
                self,
                agreement=agreement,
            ),
            *(
                phrase("{plant} may not export: {reason}", row, reason=_REASONS[row.reason])
                for row in self.ineligible
            ),
            *(_LIMITS[limit] for limit in self.limits),
            phrase("served = {kwh:,} of the {requested_kwh:,} kWh requested", self),
        ]
        if self.cop_per_kwh is not None:
            steps += self._bill_steps()
        importer, day = self.importer, self.day
        used = [
            inputs("export_request", day=day),
            inputs("importer", from_=Latest(day)),
            inputs("export_cost", importer=importer, day=day),
            inputs("risk_period", day=Latest(day)),
            inputs("predispatch", day=day),
            inputs("rationing", country="CO", day=day),
            *([inputs("link_capacity", day=day)] if importer == "PA" else []),
        ]
        for row in self.plants:
            used.append(inputs("plant", plant=row.plant, from_=Latest(day)))
            used += [
                inputs(k, plant=row.plant, day=day) for k in ("offer", "declared_availability")
            ]
        return Explanation("CREG 026/2014, art. 10 and annex 2", day, steps, inputs=used)

    def _bill_steps(self) -> list[str]:
        numbers = joined(
            "",
            (
                phrase(
                    "{offer_cop_per_kwh:,} + {start_stop_cop:,} / {generation_kwh:,} "
                    "for {plant} = ",
                    row,
                )
                for row in self.plants
                if row.sets_price
            ),
        )
        return [
            phrase(
                "price = dearest offer + its start-stop price / its generation = "
                "{numbers}{cop_per_kwh:,} COP/kWh",
                self,
                numbers=numbers,
            ),
            phrase(
                "total = energy × price + extra cost = {kwh:,} × {cop_per_kwh:,} + "
                "{extra_cop:,} = {total_cop:,} COP",
                self,
            ),
            *(phrase("{plant} gets {cop:,} COP for {kwh:,} kWh", row) for row in self.plants),
        ]
