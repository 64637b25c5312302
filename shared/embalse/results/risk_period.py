"""Periods of shortage risk."""

from collections.abc import Iterable
from datetime import date
from typing import Literal

from pydantic import Field

from embalse.results.base import Result
from embalse.results.explanation import Between, Explanation, inputs


class RiskPeriod(Result):
    """A run of days in risk. `day` is the first of them."""

    KEY = ("day",)

    kind: Literal["risk_period"] = "risk_period"
    day: date
    end: date | None = Field(description="The first day out of risk; null while it lasts.")

    def explain(self) -> Explanation:
        steps = [f"in risk from {self.day}, until {self.end or 'further notice'}"]
        used = [inputs("risk_declaration", day=Between(self.day, self.end or date.max))]
        return Explanation("CREG 026/2014, arts. 5 and 6", self.day, steps, inputs=used)


def period_on(periods: Iterable[RiskPeriod], day: date) -> RiskPeriod | None:
    """The risk period that a day is in."""
    return next((p for p in periods if p.day <= day and (p.end is None or day < p.end)), None)
