"""A plant's outage indices for a day."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.results.base import Result
from embalse.results.explanation import Between, Explanation, Latest, figure, inputs

TABLE_ROWS = {
    "new": ("the figure for a plant under one year", "outage_new_plant_index"),
    "special": ("the figure for a special or new plant", "outage_special_index"),
    "ceiling": ("the ceiling for a plant of one year", "outage_second_year_ceiling"),
    "no_hours": ("the figure for a new plant, for want of hours", "outage_new_plant_index"),
    "first_year": ("its first year", "outage_second_year_ceiling"),
    "second_year": ("its second year", "outage_sufficient_share"),
    "summers": ("the summers, as information is insufficient", "outage_summer_months"),
    "history": ("the whole window", "outage_sufficient_share"),
}

HiHdHo = tuple[int, Decimal, int]


class OutageIndex(Result):
    """IHdía, and the IHF of the same window."""

    KEY = ("plant", "day")

    kind: Literal["outage_index"] = "outage_index"
    plant: str
    day: date
    ihdia: Decimal
    ihf: Decimal
    basis: Literal["table", "summers", "history"]
    edt_kwh: Decimal | None = Field(description="Null for a hydro plant.")
    missing_hours: int
    capacity_mw: Decimal
    window_from: date
    window_to: date
    ihdia_row: str = Field(description="The row of the table that gave IHdía.")
    ihf_row: str
    ihdia_hours: HiHdHo | None = Field(description="The HI, HD and HO behind IHdía.")
    ihf_hours: HiHdHo | None

    def explain(self) -> Explanation:
        steps = [
            f"window = {self.window_from} to {self.window_to}, "
            f"of which {figure(self.missing_hours)} hours lack metering or availability",
            index_step("IHdía", self.ihdia, self.ihdia_row, self.ihdia_hours),
            index_step("IHF", self.ihf, self.ihf_row, self.ihf_hours),
        ]
        if self.edt_kwh is not None:
            steps.append(
                f"EDT = CEN × 24 × (1 − IHdía) = {figure(self.capacity_mw)} MW × 24 × "
                f"(1 − {self.ihdia}) = {figure(self.edt_kwh)} kWh"
            )
        rows = dict.fromkeys(TABLE_ROWS[row][1] for row in (self.ihdia_row, self.ihf_row))
        window = Between(self.window_from, self.window_to)
        return Explanation(
            "CREG 026/2014, art. 1 and annex 1.2; CREG 062/2007, annex 1.1",
            self.day,
            steps,
            ["outage_lag_days", "outage_window_months", *rows],
            [
                inputs("plant", plant=self.plant, from_=Latest(self.window_from)),
                inputs("plant", plant=self.plant, from_=window),
                inputs("metering", plant=self.plant, day=window),
                inputs("availability", plant=self.plant, day=window),
            ],
        )


def index_step(name: str, value: Decimal, row: str, hours: HiHdHo | None) -> str:
    if hours is None:
        return f"{name} = {value}, {TABLE_ROWS[row][0]}"
    hi, hd, ho = map(figure, hours)
    formula = f"(HI + HD) / (HI + HO) = ({hi} + {hd}) / ({hi} + {ho})"
    if row == "ceiling":
        return f"{name} = {value}, {TABLE_ROWS[row][0]}, which is below {formula}"
    return f"{name} = {formula} = {value}, over {TABLE_ROWS[row][0]}"
