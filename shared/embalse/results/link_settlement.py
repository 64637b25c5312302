"""What each plant owed across the link, and what the operators tell each other of it."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.results.base import Result, Row
from embalse.results.explanation import Explanation, Latest, inputs
from embalse.rules import link
from embalse.rules.journal import Posting, agent_account, posting
from embalse.wording.phrases import phrase


class LinkSettlement(Result):
    """A plant's commitment for an hour, settled gross."""

    KEY = ("plant", "day", "hour")

    kind: Literal["link_settlement"] = "link_settlement"
    plant: str
    day: date
    hour: int
    agent: str
    mode: link.Mode
    owed_to: str
    due_kwh: Decimal
    shortfall_kwh: Decimal | None
    amount: Decimal | None = Field(description="What the plant's agent is charged.")
    currency: str
    commitment_mw: Decimal
    colombia_share: Decimal
    metered_kwh: Decimal | None
    spot_price: Decimal | None = Field(description="COP/kWh in Colombia, USD/MWh in Panama.")

    def postings(self) -> list[Posting]:
        if not self.amount:
            return []
        legs = [
            (agent_account(self.agent), self.amount.copy_negate()),
            (f"link:{self.owed_to}", self.amount),
        ]
        return [posting("link_shortfall", self.day, self.currency, legs)]

    def explain(self) -> Explanation:
        to_colombia = self.owed_to == "CO"
        country = link.OTHER_COUNTRY[self.owed_to]
        due = _unrounded(
            link.due_kwh(country, self.commitment_mw, self.colombia_share), self.due_kwh
        )
        short = None
        if self.metered_kwh is not None and self.shortfall_kwh is not None:
            short = _unrounded(link.shortfall_kwh(due, self.metered_kwh), self.shortfall_kwh)
        share = "" if to_colombia else phrase("(1 − {colombia_share}) × ", self)
        steps = [
            phrase(
                "due = {share}{commitment_mw:,} MW × 1 h = {due:,} kWh", self, share=share, due=due
            ),
            phrase(
                "shortfall = max(0, due − metering) = max(0, {due:,} − {metered_kwh:,}) = "
                "{short:,} kWh",
                self,
                due=due,
                short=short,
            ),
            phrase(
                "amount = {short:,} kWh × {spot_price:,} {to_colombia} = {amount:,} {currency}",
                self,
                short=short,
                to_colombia="COP/kWh" if to_colombia else "USD/MWh",
            ),
        ]
        day, hour = self.day, self.hour
        used = [
            inputs("plant", plant=self.plant, from_=Latest(day)),
            inputs("link_commitment", plant=self.plant, day=day, hour=hour),
            inputs("metering", plant=self.plant, day=day, hour=hour),
            inputs("rationing", day=day, hour=hour),
            inputs("spot_price" if to_colombia else "panama_price", day=day, hour=hour),
        ]
        if self.mode == "both_rationed":
            return Explanation("ASEP AN 5315-Elec/2012, clauses 1.2.2 and 4", day, steps, (), used)
        curve = inputs(
            "link_curve", country=self.owed_to, side="import", day=day, from_hour=Latest(hour)
        )
        return Explanation(
            "ASEP AN 5315-Elec/2012, clauses 2.2 and 4",
            day,
            steps,
            ["link_settlement_needs_curve"],
            [*used, curve],
        )


def _unrounded(exact_kwh: Decimal, shown_kwh: Decimal) -> Decimal:
    """The charge is on the exact energy, so its further decimals are shown when it has any."""
    return shown_kwh if exact_kwh == shown_kwh else exact_kwh.normalize()


class Delivery(Row):
    """A plant's energy in one hour."""

    plant: str
    hour: int
    metered_kwh: Decimal | None = Field(description="All that it delivered to its own system.")
    due_kwh: Decimal
    delivered_kwh: Decimal | None = Field(description="The part that is the other country's.")


class LinkExchange(Result):
    """What one country's operator reports to the other for the hours when both were rationed."""

    KEY = ("country", "day")

    kind: Literal["link_exchange"] = "link_exchange"
    country: str = Field(description="Where the plants are.")
    day: date
    due_kwh: Decimal
    delivered_kwh: Decimal | None = Field(description="Null until every hour is metered.")
    plants: tuple[Delivery, ...]

    def explain(self) -> Explanation:
        steps = [
            phrase(
                "{plant}, hour {hour}: delivered = min(due, metering) = min({due_kwh:,}, "
                "{metered_kwh:,}) = {delivered_kwh:,}",
                row,
            )
            for row in self.plants
        ]
        steps.append(
            phrase(
                "the plants of {country} delivered {delivered_kwh:,} of the {due_kwh:,} kWh due",
                self,
            )
        )
        used = [
            inputs("link_settlement", plant=row.plant, day=self.day, hour=row.hour)
            for row in self.plants
        ]
        return Explanation("ASEP AN 5315-Elec/2012, clause 1.2.1", self.day, steps, inputs=used)
