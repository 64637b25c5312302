"""The system's hydrology in a month."""

from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.days import month_end, month_start
from embalse.results.base import Result
from embalse.results.explanation import Between, Explanation, inputs
from embalse.wording.phrases import phrase


class Hydrology(Result):
    """HSIN: the system's mean daily inflow, against its historical mean."""

    KEY = ("month",)

    kind: Literal["hydrology"] = "hydrology"
    month: str
    hsin_kwh_per_day: Decimal
    days: int = Field(description="The days whose inflow is known.")
    mean_kwh_per_day: Decimal | None
    mean_months: tuple[str, ...] = Field(
        description="The earlier months behind the mean; empty when the operator gave it."
    )
    share: Decimal | None = Field(description="HSIN over the mean, rounded to 6 decimals.")
    dry: bool | None = Field(description="Whether it confirms vigilance in the month after.")

    def explain(self) -> Explanation:
        days = Between(month_start(self.month), month_end(self.month))
        origin = (
            phrase("over {mean_months}", mean_months=", ".join(self.mean_months))
            if self.mean_months
            else "from the operator"
        )
        verdict = {True: "confirms", False: "does not confirm", None: "may or may not confirm"}
        steps = [
            phrase("HSIN = mean inflow of {days} days = {hsin_kwh_per_day:,} kWh a day", self),
            phrase(
                "historical mean {origin} = {mean_kwh_per_day:,} kWh a day", self, origin=origin
            ),
            phrase("HSIN / mean = {share:,}, which {dry} vigilance", self, dry=verdict[self.dry]),
        ]
        used = [inputs("inflow", day=days), inputs("mean_inflow", day=days)]
        used += [inputs("hydrology", month=month) for month in self.mean_months]
        judged_on = month_end(self.month)
        return Explanation(
            "CREG 026/2014, arts. 1 and 3", judged_on, steps, ["hsin_dry_share"], used
        )
