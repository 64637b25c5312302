"""What each plant adds to the ED index."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.days import ONE_DAY
from embalse.results.base import Result, Row
from embalse.results.explanation import Between, Explanation, Inputs, Latest, figure, inputs
from embalse.wording.phrases import joined, phrase


class Rated(Row):
    """CEN × 24 × (1 − IHdía): a thermal plant's EDT, or the cap on a hydro plant's output."""

    capacity_mw: Decimal
    ihdia: Decimal
    window_from: date
    window_to: date
    kwh_per_day: Decimal


class Stored(Row):
    reservoir: str
    capacity_kwh: Decimal
    level_kwh: Decimal | None


class AvailableEnergy(Result):
    """A plant's available energy for the twelve months of an evaluation, in kWh a day."""

    KEY = ("plant", "day")

    kind: Literal["available_energy"] = "available_energy"
    plant: str
    day: date
    term: Literal["edh", "thermal", "edpndc"] | None = Field(
        description="The term of ED that it is in; null until the plant is registered."
    )
    basis: Literal["enficc", "operator", "model", "thermal"] | None
    kwh_per_day: tuple[Decimal, ...] | None = Field(description="From the month of `day`.")
    rated: Rated | None = None
    gst_kwh: Decimal | None = None
    gst_from: date | None = None
    thermal_rule: str | None = Field(default=None, description="How EDT and GsT were joined.")
    reservoirs: tuple[Stored, ...] = ()
    series_years: tuple[int, ...] = Field(default=(), description="When each inflow series starts.")
    edico_kwh: Decimal | None = None
    edacp_kwh: tuple[Decimal, ...] = ()

    def explain(self) -> Explanation:
        months = self.kwh_per_day or (None,)
        each = figure(months[0]) if len({*months}) == 1 else _listed(months)
        steps = [*self._steps(), phrase("available energy by month = {each} kWh a day", each=each)]
        parameters = ["outage_lag_days", "outage_window_months"] if self.rated else []
        if self.basis == "thermal":
            parameters += ["ed_thermal_energy", "ed_generation_days"]
        article = "CREG 026/2014, art. 2a and annex 1"
        return Explanation(article, self.day, steps, parameters, self._inputs())

    def _steps(self) -> list[str]:
        if self.basis == "operator":
            return ["EDH is the operator's figure"]
        if self.basis == "enficc":
            why = "it has no reservoir" if self.term == "edh" else "it counts in EDPNDC"
            return [phrase("its energy is its ENFICC, as {why}", why=why)]
        if self.rated is None:
            return ["the plant is not registered"]
        rated = phrase(
            "CEN × 24 × (1 − IHdía) = {capacity_mw:,} MW × 24 × (1 − {ihdia}) = "
            "{kwh_per_day:,} kWh",
            self.rated,
        )
        if self.basis == "thermal":
            return [
                phrase("EDT = {rated}", rated=rated),
                phrase("GsT = mean daily metering from {gst_from} = {gst_kwh:,} kWh", self),
                phrase("ED takes `{thermal_rule}` of EDT and GsT", self),
            ]
        return [
            phrase("highest daily output = {rated}", rated=rated),
            *(
                phrase("{reservoir} holds {level_kwh:,} of {capacity_kwh:,} kWh", row)
                for row in self.reservoirs
            ),
            phrase(
                "EDICO = highest constant output over {count} inflow series = {edico_kwh:,} "
                "kWh a day",
                self,
                count=len(self.series_years),
            ),
            phrase(
                "EDH = EDICO + EDACP, with EDACP by month = {edacp_kwh}",
                edacp_kwh=_listed(self.edacp_kwh or (None,)),
            ),
        ]

    def _inputs(self) -> list[Inputs]:
        plant, latest = self.plant, Latest(self.day)
        used = [inputs(kind, plant=plant, from_=latest) for kind in ("plant", "firm_energy")]
        if self.basis == "operator":
            used.append(inputs("operator_edh", plant=plant, day=latest))
        if self.rated:
            window = Between(self.rated.window_from, self.rated.window_to)
            used += [inputs(kind, plant=plant, day=window) for kind in ("metering", "availability")]
        if self.gst_from:
            week = Between(self.gst_from, self.day - ONE_DAY)
            used.append(inputs("metering", plant=plant, day=week))
        for row in self.reservoirs:
            used.append(inputs("reservoir", reservoir=row.reservoir, from_=latest))
            used.append(inputs("reservoir_level", reservoir=row.reservoir, day=latest))
        if self.series_years:
            years = Between(self.series_years[0], self.series_years[-1] + (self.day.month > 1))
            used.append(inputs("inflow_series", plant=plant, year=years))
        return used


def _listed(values: tuple[Decimal | None, ...]) -> str:
    return joined("; ", map(figure, values))
