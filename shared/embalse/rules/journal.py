"""What a result implies for the accounts. A positive amount is owed to the account."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from embalse.quantities import exact, money

AGENT_PREFIX = "agent:"


def agent_account(agent: str) -> str:
    return AGENT_PREFIX + agent


@dataclass(frozen=True)
class Posting:
    """The whole amount that a result implies for each account. The legs add up to zero."""

    concept: str
    day: date
    currency: str
    legs: dict[str, Decimal]


@exact
def posting(concept: str, day: date, currency: str, legs: Iterable[tuple[str, Decimal]]) -> Posting:
    """A posting with one leg for each account that it moves."""
    netted = net_legs(legs)
    if sum(netted.values()) != 0:
        raise ValueError(f"the legs of {concept} on {day} do not add up to zero: {netted}")
    return Posting(concept, day, currency, netted)


@exact
def net_legs(legs: Iterable[tuple[str, Decimal]]) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for account, amount in legs:
        if amount != money(amount):
            raise ValueError(f"{amount} for {account} is not a whole number of centavos")
        totals[account] += amount
    return {account: money(total) for account, total in sorted(totals.items()) if total}


@exact
def adjustment(posted: dict[str, Decimal], implied: dict[str, Decimal]) -> dict[str, Decimal]:
    """The legs that take the accounts from what was posted to what is now implied."""
    return net_legs([*implied.items(), *((account, -due) for account, due in posted.items())])
