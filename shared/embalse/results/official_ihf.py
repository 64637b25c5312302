"""A plant's official yearly IHF, and the units that are rated as one plant."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.results.base import Result, Row
from embalse.results.explanation import Between, Explanation, Inputs, Latest, figure, inputs
from embalse.results.outage import TABLE_ROWS, HiHdHo, index_step
from embalse.wording.phrases import joined, phrase

_GROUP_ARTICLE = "CREG 062/2007, arts. 2 and 10"


class HorizonYear(Row):
    operating_year: int
    starts: date
    ihf: Decimal
    ihf_other_fuel: Decimal


class OfficialIhf(Result):
    """IHF at 30 September of a year. It holds for the twelve months that follow."""

    KEY = ("plant", "year")

    kind: Literal["official_ihf"] = "official_ihf"
    plant: str
    year: int
    agent: str
    ihf: Decimal
    ihf_other_fuel: Decimal = Field(description="Without the outages for want of gas.")
    missing_hours: int
    window_from: date
    window_to: date
    ihf_row: str = Field(description="The row of the table that gave IHF.")
    ihf_other_fuel_row: str
    ihf_hours: HiHdHo | None = Field(description="The HI, HD and HO behind IHF.")
    ihf_other_fuel_hours: HiHdHo | None
    grouped: bool = Field(description="Whether the plant is a group of units.")
    horizon: tuple[HorizonYear, ...] = Field(description="The years that an `ihf_horizon` asks.")

    def explain(self) -> Explanation:
        steps = [
            phrase(
                "window = {window_from} to {window_to}, of which {missing_hours:,} hours lack "
                "metering or availability",
                self,
            )
            if self.window_from <= self.window_to
            else phrase("the plant is not in service at {window_to}", self),
            index_step("IHF", self.ihf, self.ihf_row, self.ihf_hours),
            index_step(
                "IHF off gas",
                self.ihf_other_fuel,
                self.ihf_other_fuel_row,
                self.ihf_other_fuel_hours,
            ),
            *(
                phrase(
                    "year {operating_year} of operation, from {starts}: IHF = {ihf}, and "
                    "{ihf_other_fuel} off gas",
                    year,
                )
                for year in self.horizon
            ),
        ]
        rows = dict.fromkeys(TABLE_ROWS[row][1] for row in (self.ihf_row, self.ihf_other_fuel_row))
        return Explanation(
            "CREG 062/2007, annexes 1.1 and 2.2",
            self.window_to,
            steps,
            ["official_ihf_month", "outage_window_months", *rows],
            self._inputs(),
        )

    def _inputs(self) -> list[Inputs]:
        registered = inputs("plant", plant=self.plant, from_=Latest(self.window_from))
        used = [inputs("plant_group", plant=self.plant) if self.grouped else registered]
        if self.window_from > self.window_to:
            return used
        window = Between(self.window_from, self.window_to)
        if self.grouped:
            return [*used, inputs("group_hours", plant=self.plant, day=window)]
        hours = (inputs(k, plant=self.plant, day=window) for k in ("metering", "availability"))
        return [*used, inputs("plant", plant=self.plant, from_=window), *hours]


class PlantGroup(Result):
    """Units that do not run alone. The last to enter service gives the group its particulars."""

    KEY = ("plant",)

    kind: Literal["plant_group"] = "plant_group"
    plant: str
    units: tuple[str, ...]
    agent: str | None
    commissioned: date | None = Field(description="Null until every unit is registered.")
    technology: str | None
    special_or_new: bool | None
    capacity_mw: Decimal | None = Field(description="The sum of the units' latest CEN.")

    def explain(self) -> Explanation:
        return Explanation(
            _GROUP_ARTICLE,
            self.commissioned or date.max,
            [
                phrase(
                    "CEN = Σ CEN of {units} = {capacity_mw:,} MW", self, units=", ".join(self.units)
                ),
                phrase(
                    "history starts at the last unit's entry, {commissioned}",
                    commissioned=self.commissioned or "unknown",
                ),
            ],
            inputs=[
                inputs(k, plant=unit) for unit in self.units for k in ("grouped_unit", "plant")
            ],
        )


class GroupHours(Result):
    """A group's day, counted as one plant's. Triples are by cause: own, backed, gas supply."""

    KEY = ("plant", "day")

    kind: Literal["group_hours"] = "group_hours"
    plant: str
    day: date
    agent: str
    units: tuple[str, ...]
    capacity_kw: int
    counted_hours: int = Field(description="Those known for every unit.")
    operating_hours: int
    outage_hours: tuple[int, int, int]
    derated_kwh: tuple[int, int, int] = Field(description="Capacity held back while it ran.")

    def explain(self) -> Explanation:
        derated = joined(" + ", map(figure, self.derated_kwh))
        return Explanation(
            _GROUP_ARTICLE,
            self.day,
            [
                phrase(
                    "HO = {operating_hours}, of {counted_hours} hours known for every unit", self
                ),
                phrase(
                    "HI = own + backed + gas supply = {hours}",
                    hours=joined(" + ", (phrase("{hours}", hours=h) for h in self.outage_hours)),
                ),
                phrase("HD = ({derated}) kWh / {capacity_kw:,} kW", self, derated=derated),
            ],
            inputs=[
                inputs(kind, plant=unit, day=self.day)
                for unit in self.units
                for kind in ("metering", "availability")
            ],
        )
