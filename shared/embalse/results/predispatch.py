"""The ideal predispatch of a day."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.results.base import Result, Row
from embalse.results.explanation import Explanation, figure, inputs


class Dispatched(Row):
    plant: str
    kwh: Decimal


class Predispatch(Result):
    """Who would generate in merit order, and the prices that follow."""

    KEY = ("day",)

    kind: Literal["predispatch"] = "predispatch"
    day: date
    pbp: Decimal | None
    poa: Decimal | None
    thermal_kwh: Decimal | None
    plants: tuple[Dispatched, ...] = Field(description="The plants with some energy, by code.")

    def explain(self) -> Explanation:
        steps = [f"PBP = {figure(self.pbp)}", f"POA = {figure(self.poa)}"]
        kinds = ("demand_forecast", "offer", "declared_availability")
        used = [inputs(kind, day=self.day) for kind in kinds]
        return Explanation("CREG 026/2014, art. 1", self.day, steps, inputs=used)
