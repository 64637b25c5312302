"""The grid's losses: each hour's excess, each day's allocation, and commercial demand."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.results.base import Result, Row
from embalse.results.explanation import Explanation, inputs
from embalse.rules.journal import Posting, agent_account, posting
from embalse.wording.phrases import phrase

_ARTICLE = "CREG 218/1997, art. 7"


class LossSettlement(Result):
    """An hour's real losses beyond the share that retailers carry, and their value."""

    KEY = ("day", "hour")

    kind: Literal["loss_settlement"] = "loss_settlement"
    day: date
    hour: int
    excess_kwh: Decimal | None = Field(description="Null until some demand is known.")
    cop: Decimal | None = Field(description="Transmitters pay it, or receive it when negative.")
    losses_kwh: Decimal
    demand_kwh: Decimal | None = Field(
        description="Before losses: the system's (`SIN`) if known, else that of all retailers."
    )
    recognised_share: Decimal
    spot_cop_per_kwh: Decimal | None

    def explain(self) -> Explanation:
        return Explanation(
            _ARTICLE,
            self.day,
            [
                phrase(
                    "excess = losses − share × demand = {losses_kwh:,} − {recognised_share} × "
                    "{demand_kwh:,} = {excess_kwh:,} kWh",
                    self,
                ),
                phrase(
                    "value = excess × spot price = {excess_kwh:,} × {spot_cop_per_kwh:,} = "
                    "{cop:,} COP",
                    self,
                ),
            ],
            ["losses_recognised_share"],
            [
                inputs(kind, day=self.day, hour=self.hour)
                for kind in ("losses", "demand", "spot_price")
            ],
        )


class LossShare(Row):
    agent: str
    replacement_cop: Decimal
    cop: Decimal


class LossAllocation(Result):
    """A day's excess losses, split among transmitters by the replacement cost of their assets."""

    KEY = ("day",)

    kind: Literal["loss_allocation"] = "loss_allocation"
    day: date
    cop: Decimal | None = Field(description="The sum of the hours that have a value.")
    hours_valued: int
    replacement_cop: Decimal | None = Field(
        description="Of all transmitters, at 31 December of the year before."
    )
    shares: tuple[LossShare, ...]

    def explain(self) -> Explanation:
        steps = [phrase("total = Σ value of {hours_valued} hours = {cop:,} COP", self)]
        steps += [
            phrase(
                "{agent} = {total_cop:,} × {replacement_cop:,} / {all_replacement_cop:,} = {cop:,} "
                "COP, by largest remainder",
                share,
                total_cop=self.cop,
                all_replacement_cop=self.replacement_cop,
            )
            for share in self.shares
        ]
        return Explanation(
            f"{_ARTICLE}, paragraphs 1 and 2",
            self.day,
            steps,
            inputs=[
                inputs("loss_settlement", day=self.day),
                inputs("grid_assets", year=self.day.year - 1),
            ],
        )

    def postings(self) -> list[Posting]:
        if self.cop is None or not self.shares:
            return []
        legs = [(agent_account(share.agent), share.cop.copy_negate()) for share in self.shares]
        return [posting("losses", self.day, "COP", [*legs, ("market:losses", self.cop)])]


class CommercialDemand(Result):
    """A retailer's demand for a day, plus the losses that it carries."""

    KEY = ("agent", "day")

    kind: Literal["commercial_demand"] = "commercial_demand"
    agent: str
    day: date
    kwh: Decimal = Field(description="The sum of `hourly_kwh`.")
    demand_kwh: Decimal = Field(description="Before losses.")
    recognised_share: Decimal
    hourly_kwh: tuple[Decimal | None, ...] = Field(description="Null where demand is unknown.")

    def explain(self) -> Explanation:
        return Explanation(
            _ARTICLE,
            self.day,
            [
                phrase(
                    "commercial demand = demand × (1 + share) = {demand_kwh:,} × (1 + "
                    "{recognised_share}) = {kwh:,} kWh, rounded hour by hour",
                    self,
                )
            ],
            ["losses_recognised_share"],
            [inputs("demand", agent=self.agent, day=self.day)],
        )
