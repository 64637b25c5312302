"""The condition of the system, and the periods of shortage risk that it opens."""

from collections.abc import Iterable
from datetime import date
from typing import Literal

from pydantic import Field

from embalse.results.base import Result
from embalse.results.explanation import Between, Explanation, Latest, inputs
from embalse.rules.risk_condition import Condition
from embalse.rules.risk_indices import Alert
from embalse.wording.phrases import phrase

Origin = Literal["declared", "computed"]


class SystemCondition(Result):
    """The condition from a day of declaration or evaluation until the next. Before any, normal."""

    KEY = ("day",)

    kind: Literal["system_condition"] = "system_condition"
    day: date
    condition: Condition
    source: Origin
    evaluated_on: date | None = Field(
        default=None, description="The latest evaluation. A declaration overrides it."
    )
    ed: Alert | None = Field(default=None, description="In that evaluation; null if unknown.")
    pbp: Alert | None = None
    ae: Alert | None = None

    def explain(self) -> Explanation:
        used = [inputs("risk_declaration", day=Latest(self.day))]
        if self.source == "declared":
            step = phrase("the condition is {condition}, by the authority's declaration", self)
        elif self.evaluated_on is None:
            step = "the condition is normal: there is no evaluation, and no declaration holds"
        else:
            step = phrase(
                "the condition is {condition}, by the evaluation of {evaluated_on}: ED "
                "{ed}, PBP {pbp}, AE {ae}",
                self,
                ed=self.ed or "unknown",
                pbp=self.pbp or "unknown",
                ae=self.ae or "unknown",
            )
            used.append(inputs("risk_evaluation", day=self.evaluated_on))
        return Explanation("CREG 026/2014, art. 3", self.day, [step], inputs=used)


class RiskPeriod(Result):
    """A run of days in risk. `day` is the first of them."""

    KEY = ("day",)

    kind: Literal["risk_period"] = "risk_period"
    day: date
    end: date | None = Field(description="The first day out of risk; null while it lasts.")
    source: Origin = Field(default="declared", description="What opened it.")

    def explain(self) -> Explanation:
        steps = [
            phrase(
                "in risk from {day} ({source}), until {end}", self, end=self.end or "further notice"
            )
        ]
        used = [inputs("system_condition", day=Between(self.day, self.end or date.max))]
        return Explanation("CREG 026/2014, arts. 5 and 6", self.day, steps, inputs=used)


def period_on(periods: Iterable[RiskPeriod], day: date) -> RiskPeriod | None:
    """The risk period that a day is in."""
    return next((p for p in periods if p.day <= day and (p.end is None or day < p.end)), None)
