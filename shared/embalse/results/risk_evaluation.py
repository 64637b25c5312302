"""An evaluation of the alert indices, with the figures behind each."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.days import month_of, shift_month
from embalse.results.base import Result, Row
from embalse.results.explanation import Between, Explanation, Latest, figure, inputs
from embalse.rules.risk_condition import Condition, Schedule
from embalse.rules.risk_indices import Alert
from embalse.wording.phrases import joined, phrase

_PARAMETERS = (
    "pbp_days",
    "pbp_red_days",
    "ae_verec_limit",
    "risk_condition_table",
    "hsin_dry_share",
)


class EdMonth(Row):
    """In kWh a day, over the plants whose energy is known."""

    month: str
    edh_kwh: Decimal
    thermal_kwh: Decimal
    edpndc_kwh: Decimal
    ed_kwh: Decimal
    demand_kwh: Decimal | None


class PbpDay(Row):
    day: date
    pbp: Decimal | None


class ThermalOffer(Row):
    day: date
    plant: str
    cop_per_kwh: Decimal


class RiskEvaluation(Result):
    """What the indices say on a day. A declaration may override it: see `system_condition`."""

    KEY = ("day",)

    kind: Literal["risk_evaluation"] = "risk_evaluation"
    day: date
    schedule: Schedule
    condition: Condition
    previous: Condition = Field(description="What the evaluation before it gave.")
    ed: Alert | None = Field(description="Null when what is known cannot decide it.")
    pbp: Alert | None
    ae: Alert | None
    ed_months: tuple[EdMonth, ...]
    mean_pbp: Decimal | None
    pbp_days: tuple[PbpDay, ...]
    dearest_thermal: tuple[ThermalOffer, ...]
    days_reached: int = Field(description="Days on which the mean PBP reached that offer.")
    analysis_day: date | None
    highest_verec: Decimal | None
    hsin_share: Decimal | None = Field(description="Last month's HSIN over its historical mean.")
    dry: bool | None

    def explain(self) -> Explanation:
        ed, pbp, ae = (alert or "unknown" for alert in (self.ed, self.pbp, self.ae))
        prices = joined("; ", (figure(row.pbp) for row in self.pbp_days))
        month = {True: "dry", False: "not dry", None: "unknown"}[self.dry]
        steps = [
            *(
                phrase(
                    "{month}: ED = EDH + thermal + EDPNDC = {edh_kwh:,} + {thermal_kwh:,} + "
                    "{edpndc_kwh:,} = {ed_kwh:,} kWh a day, against a demand of {demand_kwh:,}",
                    row,
                )
                for row in self.ed_months
            ),
            phrase("ED is {ed}: it is red when it does not exceed demand in some month", ed=ed),
            phrase("mean PBP = mean of ({prices}) = {mean_pbp:,} COP/kWh", self, prices=prices),
            *(
                phrase("{day}: the dearest thermal offer is {cop_per_kwh:,}, by {plant}", row)
                for row in self.dearest_thermal
            ),
            phrase(
                "PBP is {pbp}: the mean reaches the dearest thermal offer on {days_reached} of"
                " {count} days",
                self,
                pbp=pbp,
                count=len(self.pbp_days),
            ),
            phrase("AE is {ae}: the highest VEREC is {highest_verec:,}", self, ae=ae),
            phrase(
                "last month was {month}: HSIN / historical mean = {hsin_share:,}", self, month=month
            ),
            phrase(
                "{schedule} evaluation: ED {ed}, PBP {pbp} and AE {ae} give {condition}, after"
                " {previous}",
                self,
                ed=ed,
                pbp=pbp,
                ae=ae,
            ),
        ]
        latest = Latest(self.day)
        used = [
            inputs("available_energy", day=self.day),
            *(inputs("demand_projection", month=row.month, from_=latest) for row in self.ed_months),
            inputs("predispatch", day=Between(self.pbp_days[0].day, self.pbp_days[-1].day)),
            inputs("energy_analysis", day=latest),
            inputs("hydrology", month=shift_month(month_of(self.day), -1)),
        ]
        due = "risk_monthly_day" if self.schedule == "monthly" else "risk_weekly_working_day"
        return Explanation(
            "CREG 026/2014, arts. 2 to 4", self.day, steps, [*_PARAMETERS, due], used
        )
