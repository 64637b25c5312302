"""The money of EVE: each delivery, and each month's charge to demand."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.days import ONE_DAY, days_in, month_end, month_start, shift_month
from embalse.results.base import Result, Row
from embalse.results.explanation import Between, Explanation, Latest, figure, inputs
from embalse.rules.journal import Posting, agent_account, posting

DEFERRED = "eve:deferred"


class DeliveredHour(Row):
    hour: int
    kwh: Decimal
    spot_cop_per_kwh: Decimal | None


class EveDelivery(Result):
    """One day's deliveries from one lot. `delta_cop` is ΔPEVE."""

    KEY = ("plant", "day", "lot_day")

    kind: Literal["eve_delivery"] = "eve_delivery"
    plant: str
    day: date
    lot_day: date
    kwh: Decimal
    interest_days: int
    commitment_cop: Decimal | None
    market_cop: Decimal | None
    delta_cop: Decimal | None
    agent: str
    lot_cop_per_kwh: Decimal
    period_end: date | None = Field(
        description="End of the lot's risk period; null while it lasts."
    )
    rate_month: str | None
    effective_annual: Decimal | None
    days_per_year: int
    hours: tuple[DeliveredHour, ...]

    def postings(self) -> list[Posting]:
        if self.commitment_cop is None or self.market_cop is None or self.delta_cop is None:
            return []
        legs = [
            (agent_account(self.agent), self.commitment_cop),
            ("market:spot", self.market_cop.copy_negate()),
            (DEFERRED, self.delta_cop.copy_negate()),
        ]
        return [posting("eve_delivery", self.day, "COP", legs)]

    def explain(self) -> Explanation:
        period = f"ended on {self.period_end}" if self.period_end else "has not ended"
        terms = " + ".join(f"{figure(h.kwh)} × {figure(h.spot_cop_per_kwh)}" for h in self.hours)
        commitment, market = figure(self.commitment_cop), figure(self.market_cop)
        steps = [
            f"delivered = metering of hours {self.hours[0].hour} to {self.hours[-1].hour}, "
            f"oldest lot first = {figure(self.kwh)} kWh",
            f"days of interest since {self.lot_day}, whose period {period} = {self.interest_days}",
            f"commitment = kWh × price × (1 + r)^(days/{self.days_per_year}) = "
            f"{figure(self.kwh)} × {figure(self.lot_cop_per_kwh)} × "
            f"(1 + {figure(self.effective_annual)})^"
            f"({self.interest_days}/{self.days_per_year}) = {commitment} COP",
            f"market = Σ kWh × spot price = {terms} = {market} COP",
            f"ΔPEVE = {commitment} − {market} = {figure(self.delta_cop)} COP",
        ]
        used = [
            inputs("eve_lot", plant=self.plant, day=self.lot_day),
            inputs("metering", plant=self.plant, day=self.day),
            inputs("spot_price", day=self.day),
            inputs("eve_offer", plant=self.plant, day=self.day),
            inputs("eve_balance", plant=self.plant, day=Latest(self.day - ONE_DAY)),
            inputs("risk_period", day=Latest(self.lot_day)),
        ]
        if self.rate_month:
            used.append(inputs("interest_rate", month=self.rate_month))
        parameters = ["eve_interest_months", "eve_days_per_year", "eve_rate_lag_months"]
        return Explanation("CREG 026/2014, arts. 7e, 7f and 7g", self.day, steps, parameters, used)


class RetailerShare(Row):
    agent: str
    demand_kwh: Decimal
    cop: Decimal = Field(description="What it is charged. Relief is negative.")


class EveMonth(Result):
    """How much of ΔPEVE a month passes on to demand, and how much it carries."""

    KEY = ("month",)

    kind: Literal["eve_month"] = "eve_month"
    month: str
    delta_cop: Decimal
    interest_cop: Decimal
    charged_cop: Decimal = Field(description="Relief is negative.")
    carry_cop: Decimal
    opening_carry_cop: Decimal
    net_cop: Decimal
    limit_cop: Decimal = Field(description="The most that the month could charge, or relieve.")
    demand_kwh: Decimal | None = Field(description="Of all retailers, before losses.")
    recognised_share: Decimal = Field(
        default=Decimal(0), description="The losses that turn demand into commercial demand."
    )
    restrictions_cop: Decimal | None
    rate_month: str | None
    effective_annual: Decimal | None
    days_per_year: int
    shares: tuple[RetailerShare, ...]

    def postings(self) -> list[Posting]:
        legs = [
            *((agent_account(share.agent), share.cop.copy_negate()) for share in self.shares),
            (DEFERRED, self.charged_cop),
            (DEFERRED, self.interest_cop.copy_negate()),
            ("eve:financing", self.interest_cop),
        ]
        return [posting("eve_month", month_end(self.month), "COP", legs)]

    def explain(self) -> Explanation:
        opening, net, charged = map(
            figure, (self.opening_carry_cop, self.net_cop, self.charged_cop)
        )
        days = Between(month_start(self.month), month_end(self.month))
        used = [inputs("eve_delivery", day=days), inputs("demand", day=days)]
        if self.net_cop >= 0:
            limit = (
                f"the limit on each kWh × {figure(self.demand_kwh)} kWh of demand × "
                f"(1 + {self.recognised_share} of losses)"
            )
        else:
            limit = f"what demand paid of {figure(self.restrictions_cop)} COP of restrictions"
            used.append(inputs("restrictions", day=days))
        if self.opening_carry_cop:
            used.append(inputs("eve_month", month=shift_month(self.month, -1)))
        if self.opening_carry_cop and self.rate_month:
            used.append(inputs("interest_rate", month=self.rate_month))
        steps = [
            f"interest = {opening} × ((1 + {figure(self.effective_annual)})^({days_in(self.month)}/"
            f"{self.days_per_year}) − 1) = {figure(self.interest_cop)} COP",
            f"net = carry + interest + Σ ΔPEVE = {opening} + {figure(self.interest_cop)} + "
            f"{figure(self.delta_cop)} = {net} COP",
            f"limit = {limit} = {figure(self.limit_cop)} COP",
            f"charged = net, within ± the limit = {charged} COP",
            *(
                f"{share.agent} = {charged} × {figure(share.demand_kwh)} / "
                f"{figure(self.demand_kwh)} kWh = {figure(share.cop)} COP"
                for share in self.shares
            ),
            f"carry = {net} − {charged} = {figure(self.carry_cop)} COP",
        ]
        parameters = ["eve_charge_limit_cop_per_kwh", "eve_days_per_year", "eve_rate_lag_months"]
        parameters += ["losses_recognised_share"] if self.recognised_share else []
        article = "CREG 026/2014, arts. 7g.iii and 7g.iv"
        return Explanation(article, month_end(self.month), steps, parameters, used)
