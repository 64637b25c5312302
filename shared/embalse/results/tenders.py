"""The award of a tender, and the seats of the planning committee."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.days import LAST_DAY
from embalse.results.base import Result, Row
from embalse.results.explanation import Between, Explanation, Latest, inputs
from embalse.wording.phrases import joined, phrase

_EXCLUSIONS = {"no_policy": "it has no policy", "wrong_years": "it does not cover the years asked"}
_VOID = {"no_valid_bid": "no bid is valid", "declared_void": "the ministry declared it so"}
_MEASURES = {"generator": "MW", "retailer": "kWh", "transmitter": "COP"}


class ComparedBid(Row):
    agent: str
    present_value_cop: Decimal | None = Field(description="Null for a bid that is out.")
    exclusions: tuple[str, ...] = Field(description="Of `no_policy` and `wrong_years`.")


class TenderAward(Result):
    """Who won a tender, or why it is void."""

    KEY = ("tender",)

    kind: Literal["tender_award"] = "tender_award"
    tender: str
    outcome: Literal["awarded", "no_valid_bid", "declared_void"]
    winner: str | None
    present_value_cop: Decimal | None
    lacks_required_bid: bool = Field(description="ISA has to bid, and did not.")
    decided_on: date | None
    discount_rate: Decimal
    bids: tuple[ComparedBid, ...]

    def explain(self) -> Explanation:
        steps = [
            phrase(
                "{agent} is out: {why}",
                bid,
                why=joined(" and ", (_EXCLUSIONS[name] for name in bid.exclusions)),
            )
            if bid.exclusions
            else phrase(
                "{agent}: Σ income of year n / (1 + {discount_rate})^n = {present_value_cop:,} COP",
                bid,
                discount_rate=self.discount_rate,
            )
            for bid in self.bids
        ]
        steps.append(
            phrase("the tender is void: {outcome}", outcome=_VOID[self.outcome])
            if self.winner is None
            else phrase("{winner} wins with the lowest value, {present_value_cop:,} COP", self)
        )
        if self.lacks_required_bid:
            steps.append("the bid that ISA has to make is not among them")
        return Explanation(
            "CREG 218/1997, art. 4",
            self.decided_on or LAST_DAY,
            steps,
            ["tender_years", "tender_discount_rate", "tender_required_bidder"],
            [inputs(kind, tender=self.tender) for kind in ("tender", "tender_bid")],
        )


class Candidate(Row):
    agent: str
    activity: str = Field(description="`generator`, `retailer` or `transmitter`.")
    size: Decimal = Field(description="Capacity in MW, demand in kWh, or replacement cost in COP.")


class PlanningCommittee(Result):
    """The agents who sit on UPME's planning committee in a year, largest first."""

    KEY = ("year",)

    kind: Literal["planning_committee"] = "planning_committee"
    year: int
    generators: tuple[str, ...]
    retailers: tuple[str, ...]
    transmitters: tuple[str, ...]
    candidates: tuple[Candidate, ...]

    def explain(self) -> Explanation:
        first, last = date(self.year - 1, 1, 1), date(self.year - 1, 12, 31)
        seated = {
            "generators, by capacity": self.generators,
            "retailers, by demand": self.retailers,
            "transmitters, by replacement cost": self.transmitters,
        }
        steps = [
            phrase("{activity} {agent} = {size:,} {measure}", one, measure=_MEASURES[one.activity])
            for one in self.candidates
        ]
        steps += (
            phrase(
                "largest {who} at {last}: {agents}",
                who=who,
                last=last,
                agents=", ".join(agents) or "unknown",
            )
            for who, agents in seated.items()
        )
        return Explanation(
            "CREG 218/1997, art. 3",
            date(self.year, 1, 1),
            steps,
            ["committee_seats"],
            [
                inputs("plant", from_=Latest(last)),
                inputs("demand", day=Between(first, last)),
                inputs("annual_demand", year=last.year),
                inputs("grid_assets", year=last.year),
            ],
        )
