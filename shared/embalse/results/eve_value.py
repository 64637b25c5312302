"""The money of EVE: each delivery, and each month's charge to demand."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.days import ONE_DAY, days_in, month_end, month_start, shift_month
from embalse.results.base import Result, Row
from embalse.results.explanation import Between, Explanation, Latest, figure, inputs
from embalse.rules.journal import Posting, agent_account, posting
from embalse.wording.phrases import joined, phrase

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
        period = phrase("ended on {period_end}", self) if self.period_end else "has not ended"
        terms = joined(" + ", (phrase("{kwh:,} × {spot_cop_per_kwh:,}", h) for h in self.hours))
        commitment, market = figure(self.commitment_cop), figure(self.market_cop)
        steps = [
            phrase(
                "delivered = metering of hours {first} to {last}, oldest lot first = {kwh:,} kWh",
                self,
                first=self.hours[0].hour,
                last=self.hours[-1].hour,
            ),
            phrase(
                "days of interest since {lot_day}, whose period {period} = {interest_days}",
                self,
                period=period,
            ),
            phrase(
                "commitment = kWh × price × (1 + r)^(days/{days_per_year}) = {kwh:,} × "
                "{lot_cop_per_kwh:,} × (1 + "
                "{effective_annual:,})^({interest_days}/{days_per_year}) = {commitment} COP",
                self,
                commitment=commitment,
            ),
            phrase(
                "market = Σ kWh × spot price = {terms} = {market} COP", terms=terms, market=market
            ),
            phrase(
                "ΔPEVE = {commitment} − {market} = {delta_cop:,} COP",
                self,
                commitment=commitment,
                market=market,
            ),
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
            limit = phrase(
                "the limit on each kWh × {demand_kwh:,} kWh of demand × (1 + "
                "{recognised_share} of losses)",
                self,
            )
        else:
            limit = phrase("what demand paid of {restrictions_cop:,} COP of restrictions", self)
            used.append(inputs("restrictions", day=days))
        if self.opening_carry_cop:
            used.append(inputs("eve_month", month=shift_month(self.month, -1)))
        if self.opening_carry_cop and self.rate_month:
            used.append(inputs("interest_rate", month=self.rate_month))
        steps = [
            phrase(
                "interest = {opening} × ((1 + {effective_annual:,})^({days}/{days_per_year}) "
                "− 1) = {interest_cop:,} COP",
                self,
                opening=opening,
                days=days_in(self.month),
            ),
            phrase(
                "net = carry + interest + Σ ΔPEVE = {opening} + {interest_cop:,} + "
                "{delta_cop:,} = {net} COP",
                self,
                opening=opening,
                net=net,
            ),
            phrase("limit = {limit} = {limit_cop:,} COP", self, limit=limit),
            phrase("charged = net, within ± the limit = {charged} COP", charged=charged),
            *(
                phrase(
                    "{agent} = {charged} × {demand_kwh:,} / {total_kwh:,} kWh = {cop:,} COP",
                    share,
                    charged=charged,
                    total_kwh=self.demand_kwh,
                )
                for share in self.shares
            ),
            phrase("carry = {net} − {charged} = {carry_cop:,} COP", self, net=net, charged=charged),
        ]
        parameters = ["eve_charge_limit_cop_per_kwh", "eve_days_per_year", "eve_rate_lag_months"]
        parameters += ["losses_recognised_share"] if self.recognised_share else []
        article = "CREG 026/2014, arts. 7g.iii and 7g.iv"
        return Explanation(article, month_end(self.month), steps, parameters, used)
