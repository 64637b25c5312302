"""The ideal predispatch of a day."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.results.base import Result, Row
from embalse.results.explanation import Explanation, Latest, figure, inputs
from embalse.wording.phrases import joined, phrase

Source = Literal["computed", "operator"]

_REASONS = {
    "start_stop": "with its start-stop price, the day is cheaper without it",
    "adjusted_price": "its price is the operator's adjustment, and its own offer is unknown",
}


class Dispatched(Row):
    plant: str
    kwh: Decimal


class LeftOut(Row):
    plant: str
    reason: Literal["start_stop", "adjusted_price"] = Field(
        description="It is not worth starting, or only the operator's price for it is known."
    )


class DearestThermal(Row):
    plant: str
    cop_per_kwh: Decimal
    start_stop_cop: Decimal
    lowest_mw: Decimal


class Predispatch(Result):
    """Who would generate in merit order, and the prices that follow."""

    KEY = ("day",)

    kind: Literal["predispatch"] = "predispatch"
    day: date
    pbp: Decimal | None
    poa: Decimal | None
    thermal_kwh: Decimal | None
    plants: tuple[Dispatched, ...] = Field(description="The plants with some energy, by code.")
    unserved_kwh: Decimal | None = Field(default=None, description="Forecast that nobody meets.")
    cop_per_kwh: tuple[Decimal | None, ...] = Field(default=(), description="Each hour's price.")
    operator_cop_per_kwh: tuple[Decimal | None, ...] = Field(
        default=(), description="Each hour's `operator_price`, if the day has any."
    )
    without_offer_kwh: Decimal | None = Field(
        default=None, description="What plants with no offer serve of a national forecast."
    )
    left_out: tuple[LeftOut, ...] = ()
    peak_hours: tuple[int, ...] = ()
    dearest_thermal: tuple[DearestThermal, ...] = Field(
        default=(), description="The plant behind a computed POA."
    )
    schedule_source: Source = "computed"
    pbp_source: Source = "computed"
    poa_source: Source = "computed"

    def explain(self) -> Explanation:
        supplied = {
            "operator_predispatch": self.schedule_source,
            "operator_pbp": self.pbp_source,
            "operator_poa": self.poa_source,
        }
        kinds = ["demand_forecast", "offer", "declared_availability"]
        kinds += ["national_forecast"] * (self.without_offer_kwh is not None)
        kinds += ["operator_price"] * bool(self.operator_cop_per_kwh)
        kinds += ["adjusted_price"] * any(r.reason == "adjusted_price" for r in self.left_out)
        kinds += [kind for kind, source in supplied.items() if source == "operator"]
        return Explanation(
            "CREG 026/2014, art. 1",
            self.day,
            [*self._first_steps(), self._schedule_step(), self._pbp_step(), self._poa_step()],
            ["pbp_peak_hours", *["predispatch_start_stop"] * ("national_forecast" in kinds)],
            [
                *(inputs(kind, day=self.day) for kind in kinds),
                inputs("plant", from_=Latest(self.day)),
            ],
        )

    def _first_steps(self) -> Iterator[str]:
        if self.without_offer_kwh is not None:
            yield (
                phrase(
                    "plants that declare and make no offer serve {without_offer_kwh:,} kWh of "
                    "the national forecast first",
                    self,
                )
            )
        for row in self.left_out:
            yield phrase(
                "{plant} is left out of the merit order: {reason}", row, reason=_REASONS[row.reason]
            )

    def _schedule_step(self) -> str:
        ours = self.schedule_source == "computed"
        return phrase(
            "thermal energy = {thermal_kwh:,} kWh {ours}, with {unserved_kwh:,} kWh of the"
            " forecast unserved",
            self,
            ours="in order of price" if ours else "in the schedule that the operator gave",
        )

    def _pbp_step(self) -> str:
        if self.pbp_source == "operator":
            hourly = " or its hourly prices" if self.operator_cop_per_kwh else ""
            return phrase(
                "PBP = {pbp:,} COP/kWh, as the operator gave it{hourly}", self, hourly=hourly
            )
        prices = joined(" + ", (figure(self.cop_per_kwh[hour - 1]) for hour in self.peak_hours))
        return phrase(
            "PBP = mean price of hours {hours} = ({prices}) / {count} = {pbp:,} COP/kWh",
            self,
            hours=", ".join(map(str, self.peak_hours)),
            prices=prices,
            count=len(self.peak_hours),
        )

    def _poa_step(self) -> str:
        if self.poa_source == "operator":
            inferred = "predispatch_adjusted_prices" in self.assumptions
            how = (
                "as the operator's adjusted prices show" if inferred else "as the operator gave it"
            )
            return phrase("POA = {poa:,} COP/kWh, {how}", self, how=how)
        if self.poa is None:
            return "there is no POA: no thermal plant has both an offer and declared availability"
        numbers = joined(
            "",
            (
                phrase(
                    "{cop_per_kwh:,} + {start_stop_cop:,} / ({lowest_mw:,} MW × 1,000 × 1 h) for "
                    "{plant} = ",
                    row,
                )
                for row in self.dearest_thermal
            ),
        )
        return phrase(
            "POA = dearest thermal offer + its start-stop price / its lowest declared hour"
            " = {numbers}{poa:,} COP/kWh",
            self,
            numbers=numbers,
        )
