"""Awards each tender."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from embalse.days import LAST_DAY
from embalse.engine.processor import Calculation, Context
from embalse.facts.transmission import Tender
from embalse.results.tenders import ComparedBid, TenderAward
from embalse.rules import Parameters
from embalse.rules.tenders import Award, Bid, award, exclusions, present_value_cop
from embalse_transmission.tables import BIDS, TENDERS

calculation = Calculation()


class Hearing(NamedTuple):
    tender: Tender | None
    bids: list[Bid]
    parameters: Parameters
    award: Award


def hearing(context: Context, code: str) -> Hearing:
    """Until a tender has a day, its bids are compared under the latest parameters."""
    tender = context.get(TENDERS, "", code)
    bids = [Bid(b.agent, b.incomes_cop, b.policy) for b in context.rows(BIDS, code).values()]
    parameters = context.rules.on(tender.decided_on if tender else LAST_DAY)
    void = tender is not None and tender.declared_void
    return Hearing(tender, bids, parameters, award(bids, parameters, declared_void=void))


@calculation.on(TENDERS, BIDS)
def tender_changed(context: Context, tender: str, *bidder: str) -> None:
    context.stale(award_tender, tender)


@calculation.job
def award_tender(context: Context, code: str) -> Iterator[TenderAward]:
    tender, bids, parameters, (winner, tied, lacks_required_bid) = hearing(context, code)
    if tender is None and not bids:
        return
    outcome: Literal["awarded", "no_valid_bid", "declared_void"] = "awarded"
    if winner is None:
        outcome = "declared_void" if tender and tender.declared_void else "no_valid_bid"
    yield TenderAward(
        tender=code,
        outcome=outcome,
        winner=winner.agent if winner else None,
        present_value_cop=present_value_cop(winner.incomes_cop, parameters) if winner else None,
        lacks_required_bid=lacks_required_bid,
        decided_on=tender.decided_on if tender else None,
        discount_rate=parameters.number("tender_discount_rate"),
        bids=tuple(_compared(bid, parameters) for bid in bids),
        missing=() if tender else ("tender",),
        assumptions=("tender_year_end_flows", *(["tender_tie"] if tied else [])),
    )


def _compared(bid: Bid, parameters: Parameters) -> ComparedBid:
    faults = exclusions(bid, parameters)
    value = None if faults else present_value_cop(bid.incomes_cop, parameters)
    return ComparedBid(agent=bid.agent, present_value_cop=value, exclusions=faults)
