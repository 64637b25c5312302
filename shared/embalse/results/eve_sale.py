"""Sales of EVE: each day's selection, its lots, and what they cover of firm obligations."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.days import ONE_DAY
from embalse.results.base import Result, Row
from embalse.results.explanation import Explanation, Latest, figure, inputs
from embalse.wording.phrases import phrase

_REASONS = {
    "taken": "taken",
    "declared": "taken, as the operator booked it",
    "above_npv": "passed over: its level is above its NPV",
    "remnant_too_small": "passed over: its remnant is less than its energy",
    "no_reservoir": "passed over: it has no reservoir with a known level",
    "no_offer": "passed over: its offer is unknown",
    "need_met": "not reached: the need was met",
    "cap_exceeded": "not reached: the period's sales exceed the storage cap",
}


class Considered(Row):
    plant: str
    outcome: str = Field(description=f"One of: {', '.join(_REASONS)}.")
    kwh: Decimal = Field(description="What it sold, or would have sold.")
    cop_per_kwh: Decimal | None
    level_kwh: Decimal | None = None
    npv_kwh: Decimal | None = None
    remnant_kwh: Decimal | None = None
    netted_kwh: Decimal | None = Field(default=None, description="Taken off for its metering.")

    def step(self) -> str:
        terms = phrase("{kwh:,} kWh at {cop_per_kwh:,} COP/kWh", self)
        if self.level_kwh is not None:
            terms += phrase(
                "; level {level_kwh:,}, NPV {npv_kwh:,}, remnant {remnant_kwh:,} kWh", self
            )
        if self.netted_kwh:
            terms += phrase("; less {netted_kwh:,} kWh that it generated", self)
        return phrase(
            "{plant} ({terms}): {outcome}", self, terms=terms, outcome=_REASONS[self.outcome]
        )


class EveSelection(Result):
    """Why each plant sold EVE on a day or was passed over, and the use of the storage cap."""

    KEY = ("day",)

    kind: Literal["eve_selection"] = "eve_selection"
    day: date
    source: Literal["computed", "operator"]
    requirement_kwh: Decimal | None
    thermal_kwh: Decimal | None = Field(description="Thermal energy in the ideal predispatch.")
    rationing_kwh: Decimal | None
    need_kwh: Decimal | None
    sold_kwh: Decimal
    unmet_kwh: Decimal | None = Field(description="The need that no plant could meet.")
    period_day: date | None = Field(description="First day of the risk period; null outside one.")
    period_sold_kwh: Decimal | None = Field(description="The period's sales, with this day's.")
    cap_kwh: Decimal | None
    cap_left_kwh: Decimal | None = Field(description="Negative once the cap is exceeded.")
    plants: tuple[Considered, ...] = Field(description="In the order that they were considered.")

    def explain(self) -> Explanation:
        steps = []
        used = [inputs("eve_sale", day=self.day)]
        if self.source == "computed":
            steps.append(
                phrase(
                    "need, from a requirement of {requirement_kwh:,} less {thermal_kwh:,} of "
                    "thermal predispatch, and rationing of {rationing_kwh:,} = {need_kwh:,} "
                    "kWh",
                    self,
                )
            )
            used = [
                inputs("thermal_requirement", day=self.day),
                inputs("predispatch", day=self.day),
                inputs("reservoir", from_=Latest(self.day)),
                inputs("reservoir_level", day=Latest(self.day)),
                inputs("eve_balance", day=Latest(self.day - ONE_DAY)),
            ]
        steps += [row.step() for row in self.plants]
        steps.append(phrase("sold = {sold_kwh:,} kWh", self))
        if self.period_day is not None:
            used.append(inputs("risk_period", day=self.period_day))
        if self.cap_kwh is not None:
            steps.append(
                phrase(
                    "cap left = {cap_kwh:,} − {period_sold_kwh:,} sold in the period = "
                    "{cap_left_kwh:,} kWh",
                    self,
                )
            )
            used.append(inputs("storage_cap", day=Latest(self.day)))
        article = "CREG 026/2014, arts. 7a, 7h, 8 and 9"
        return Explanation(article, self.day, steps, ["eve_need_rule"], used)


class EveLot(Result):
    """One day's sale by one plant."""

    KEY = ("plant", "day")

    kind: Literal["eve_lot"] = "eve_lot"
    plant: str
    day: date
    kwh: Decimal
    cop_per_kwh: Decimal
    source: Literal["computed", "operator"]
    outside_risk: bool = Field(description="The operator booked it outside any risk period.")
    netted_kwh: Decimal | None = Field(
        default=None,
        description="That day's metering, if `eve_lot_quantity` takes it off the sale.",
    )

    def explain(self) -> Explanation:
        sold_kwh = self.kwh + (self.netted_kwh or 0)
        sale = phrase("{sold_kwh:,} kWh at {cop_per_kwh:,} COP/kWh", self, sold_kwh=sold_kwh)
        if self.source == "operator":
            steps = [phrase("lot = the operator's sale = {sale}", sale=sale)]
            used = [inputs("eve_sale", plant=self.plant, day=self.day)]
        else:
            steps = [
                phrase(
                    "lot = its energy in the ideal predispatch, at its highest offer = {sale}",
                    sale=sale,
                )
            ]
            used = [
                inputs("offer", plant=self.plant, day=self.day),
                inputs("eve_selection", day=self.day),
            ]
        if self.netted_kwh is not None:
            steps.append(
                phrase(
                    "net of the day's metering = {sold_kwh:,} − {netted_kwh:,} = {kwh:,} kWh",
                    self,
                    sold_kwh=sold_kwh,
                )
            )
            used.append(inputs("metering", plant=self.plant, day=self.day))
        if self.outside_risk:
            steps.append("the sale is outside any risk period")
        return Explanation(
            "CREG 026/2014, arts. 7e and 8b", self.day, steps, ["eve_lot_quantity"], used
        )


class FirmObligation(Result):
    """What is left of a plant's daily firm obligation once EVE is counted."""

    KEY = ("plant", "day")

    kind: Literal["firm_obligation"] = "firm_obligation"
    plant: str
    day: date
    evea_kwh: Decimal
    odefr_kwh: Decimal
    obligation_kwh: Decimal
    sold_kwh: Decimal
    given_kwh: Decimal = Field(description="Excess EVE that went to its backup contracts.")
    received_kwh: Decimal = Field(description="What it got as the buyer of backup contracts.")

    def explain(self) -> Explanation:
        owed, evea = figure(self.obligation_kwh), figure(self.evea_kwh)
        steps = [
            phrase(
                "EVEA = min(EVE sold, obligation) = min({sold_kwh:,}, {owed}) = {evea} kWh",
                self,
                owed=owed,
                evea=evea,
            ),
            phrase(
                "ODEFR = max(0, obligation − EVEA − received as a buyer) = max(0, {owed} − "
                "{evea} − {received_kwh:,}) = {odefr_kwh:,} kWh",
                self,
                owed=owed,
                evea=evea,
            ),
        ]
        if self.given_kwh:
            steps.append(phrase("{given_kwh:,} kWh of its excess back other plants", self))
        used = [inputs(kind, plant=self.plant, day=self.day) for kind in ("obligation", "eve_lot")]
        if self.given_kwh or self.received_kwh:
            used.append(inputs("backup_contract", day=self.day))
        return Explanation("CREG 026/2014, art. 8d", self.day, steps, inputs=used)
