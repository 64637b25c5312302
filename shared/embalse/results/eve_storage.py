"""Undelivered EVE: each plant's balance, where it is stored, and what it does to the offer."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.days import ONE_DAY
from embalse.results.base import Result, Row
from embalse.results.explanation import Explanation, Inputs, Latest, inputs
from embalse.rules.eve_delivery import Stance
from embalse.wording.phrases import phrase


def _balance_before(plant: str, day: date) -> Inputs:
    return inputs("eve_balance", plant=plant, day=Latest(day - ONE_DAY))


def _water(reservoirs: tuple[str, ...], day: date) -> list[Inputs]:
    return [
        used
        for code in reservoirs
        for used in (
            inputs("reservoir", reservoir=code, from_=Latest(day)),
            inputs("reservoir_level", reservoir=code, day=Latest(day)),
        )
    ]


class EveBalance(Result):
    """A plant's undelivered EVE at the close of a day with a sale or a delivery."""

    KEY = ("plant", "day")

    kind: Literal["eve_balance"] = "eve_balance"
    plant: str
    day: date
    kwh: Decimal
    opening_kwh: Decimal
    sold_kwh: Decimal
    delivered_kwh: Decimal

    def explain(self) -> Explanation:
        step = phrase(
            "balance = opening + sold − delivered = {opening_kwh:,} + {sold_kwh:,} − "
            "{delivered_kwh:,} = {kwh:,} kWh",
            self,
        )
        today = [inputs(k, plant=self.plant, day=self.day) for k in ("eve_lot", "eve_delivery")]
        used = [*today, _balance_before(self.plant, self.day)]
        return Explanation("CREG 026/2014, art. 7d", self.day, [step], inputs=used)


class Stored(Row):
    reservoir: str
    level_kwh: Decimal
    capacity_kwh: Decimal
    eve_kwh: Decimal


class EveStorage(Result):
    """Where a plant's EVE is stored, on each day with a sale, a delivery or a new level."""

    KEY = ("plant", "day")

    kind: Literal["eve_storage"] = "eve_storage"
    plant: str
    day: date
    eve_kwh: Decimal = Field(description="The closing balance.")
    level_kwh: Decimal | None
    nep_kwh: Decimal | None
    npv_kwh: Decimal | None
    net_level_kwh: Decimal | None = Field(description="The level, less the EVE.")
    below_nep: bool | None = Field(description="Whether the net level is below the NEP.")
    unbacked_kwh: Decimal | None = Field(description="EVE that its reservoirs have no water for.")
    reservoirs: tuple[Stored, ...] = Field(description="Largest first.")

    def explain(self) -> Explanation:
        steps = [
            phrase(
                "net level = level − EVE = {level_kwh:,} − {eve_kwh:,} = {net_level_kwh:,} "
                "kWh, against a NEP of {nep_kwh:,}",
                self,
            ),
            *(
                phrase("{reservoir} holds {eve_kwh:,} kWh of EVE, at a level of {level_kwh:,}", row)
                for row in self.reservoirs
            ),
        ]
        used = [
            inputs("eve_balance", plant=self.plant, day=Latest(self.day)),
            *_water(tuple(row.reservoir for row in self.reservoirs), self.day),
        ]
        return Explanation("CREG 026/2014, arts. 7d and 8c", self.day, steps, inputs=used)


_STANCES = {
    "holds_back": "it has a remnant and is not known to offer at the POA or above, so it delivers "
    "nothing and its offer stands",
    "offers_at_poa": "it has no remnant and its EVE covers its predispatch, so it delivers and its "
    "offer is set to the POA",
    "delivers": "it delivers and its offer stands",
}


class EveOffer(Result):
    """Whether a plant that holds or sells EVE delivers on a day in risk, and its offer."""

    KEY = ("plant", "day")

    kind: Literal["eve_offer"] = "eve_offer"
    plant: str
    day: date
    stance: Stance
    delivers: bool
    cop_per_kwh: Decimal | None = Field(description="The adjusted offer.")
    offered_cop_per_kwh: Decimal | None = Field(description="Its own highest offer.")
    poa: Decimal | None
    opening_kwh: Decimal
    remnant_kwh: Decimal
    predispatch_kwh: Decimal | None
    reservoirs: tuple[str, ...] = Field(description="Those with a known level.")
    sells: bool = Field(default=False, description="It sells that day, so it offers at the POA.")

    def explain(self) -> Explanation:
        steps = [
            phrase(
                "remnant = level − NEP − {opening_kwh:,} of EVE = {remnant_kwh:,} kWh; "
                "predispatch = {predispatch_kwh:,} kWh",
                self,
            ),
            phrase("own offer = {offered_cop_per_kwh:,}; POA = {poa:,} COP/kWh", self),
            phrase("{_reason}: {cop_per_kwh:,} COP/kWh", self, _reason=self._reason()),
        ]
        used = [
            inputs("offer", plant=self.plant, day=self.day),
            inputs("predispatch", day=self.day),
            _balance_before(self.plant, self.day),
            *_water(self.reservoirs, self.day),
        ]
        if self.sells:
            used.append(inputs("eve_selection", day=self.day))
        return Explanation("CREG 026/2014, art. 7f.i", self.day, steps, inputs=used)

    def _reason(self) -> str:
        if not self.sells:
            return _STANCES[self.stance]
        earlier = "delivers from its earlier lots" if self.delivers else "delivers nothing"
        return phrase(
            "it {earlier}, and since it sells on this day its offer is set to the POA",
            earlier=earlier,
        )
