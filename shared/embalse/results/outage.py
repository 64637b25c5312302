"""A plant's outage indices for a day."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.results.base import Result
from embalse.results.explanation import Between, Explanation, Latest, figure, inputs
from embalse.wording.phrases import phrase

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
            phrase(
                "window = {window_from} to {window_to}, of which {missing_hours:,} hours lack "
                "metering or availability",
                self,
            ),
            index_step("IHdía", self.ihdia, self.ihdia_row, self.ihdia_hours),
            index_step("IHF", self.ihf, self.ihf_row, self.ihf_hours),
        ]
        if self.edt_kwh is not None:
            steps.append(
                phrase(
                    "EDT = CEN × 24 × (1 − IHdía) = {capacity_mw:,} MW × 24 × (1 − {ihdia}) = "
                    "{edt_kwh:,} kWh",
                    self,
                )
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
        return phrase("{name} = {value}, {row}", name=name, value=value, row=TABLE_ROWS[row][0])
    hi, hd, ho = map(figure, hours)
    formula = phrase("(HI + HD) / (HI + HO) = ({hi} + {hd}) / ({hi} + {ho})", hi=hi, hd=hd, ho=ho)
    if row == "ceiling":
        return phrase(
            "{name} = {value}, {row}, which is below {formula}",
            name=name,
            value=value,
            row=TABLE_ROWS[row][0],
            formula=formula,
        )
    return phrase(
        "{name} = {formula} = {value}, over {row}",
        name=name,
        formula=formula,
        value=value,
        row=TABLE_ROWS[row][0],
    )
