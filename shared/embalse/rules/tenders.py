"""Who wins a tender for a grid project, and who sits on the planning committee."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from embalse.quantities import money
from embalse.rules.rulebook import Parameters

__all__ = ["Award", "Bid", "award", "committee_seats", "exclusions", "present_value_cop"]


class Bid(NamedTuple):
    agent: str
    incomes_cop: Sequence[Decimal]
    policy: bool = True


class Award(NamedTuple):
    winner: Bid | None
    """None when the tender is void."""
    tied: bool
    """Another valid bid has the winner's present value."""
    lacks_required_bid: bool


def present_value_cop(incomes_cop: Sequence[Decimal], parameters: Parameters) -> Decimal:
    """Yearly incomes, discounted from each year's end, rounded. CREG 218/1997, art. 4a.I."""
    return money(_present_value(incomes_cop, parameters))


def exclusions(bid: Bid, parameters: Parameters) -> tuple[str, ...]:
    """Why a bid is out: `no_policy`, `wrong_years`, or neither. CREG 218/1997, art. 4a and 4b."""
    faults = {
        "no_policy": not bid.policy,
        "wrong_years": len(bid.incomes_cop) != parameters.whole("tender_years"),
    }
    return tuple(name for name, found in faults.items() if found)


def award(bids: Iterable[Bid], parameters: Parameters, *, declared_void: bool = False) -> Award:
    """The valid bid of the lowest present value wins. CREG 218/1997, art. 4a.IV and 4b."""
    by_agent = {bid.agent: bid for bid in bids}
    ranked = sorted(
        (_present_value(bid.incomes_cop, parameters), agent)
        for agent, bid in by_agent.items()
        if not declared_void and not exclusions(bid, parameters)
    )
    return Award(
        winner=by_agent[ranked[0][1]] if ranked else None,
        tied=len(ranked) > 1 and ranked[0][0] == ranked[1][0],
        lacks_required_bid=parameters.word("tender_required_bidder") not in by_agent,
    )


def committee_seats(sizes: Mapping[str, Decimal], parameters: Parameters) -> list[str]:
    """The largest agents of one activity, largest first. CREG 218/1997, art. 3."""
    ranked = sorted((size.copy_negate(), agent) for agent, size in sizes.items() if size > 0)
    return [agent for _, agent in ranked[: parameters.whole("committee_seats")]]


def _present_value(incomes_cop: Sequence[Decimal], parameters: Parameters) -> Fraction:
    growth = 1 + Fraction(parameters.number("tender_discount_rate"))
    value = Fraction(0)
    for income in reversed(incomes_cop):
        value = (value + Fraction(income)) / growth
    return value
