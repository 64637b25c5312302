"""The ledger's memory of the journal. It is a fold over the entries, and nothing else."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from embalse.engine.processor import Context
from embalse.engine.tables import own_table
from embalse.results.journal import GENESIS_HASH, Entry
from embalse.rules.journal import net_legs
from embalse.store.views import address_of
from embalse_ledger import balances


class Posted(Struct):
    """The sum of the entries of one result, concept, day and currency."""

    concept: str
    day: date
    currency: str
    legs: dict[str, Decimal]
    last_entry: str


class Head(Struct):
    sequence: int = 0
    hash: str = GENESIS_HASH


POSTED = own_table("posted", list[Posted])
HEAD = own_table("head", Head)


def head(context: Context) -> Head:
    return context.get(HEAD, "") or Head()


def posted_for(context: Context, address: str) -> list[Posted]:
    return context.get(POSTED, balances.group_of(address), address) or []


def remember(context: Context, entry: Entry) -> None:
    """Add the next entry to what was posted and to the balances."""
    last = head(context)
    if (entry.sequence, entry.previous_hash) != (last.sequence + 1, last.hash):
        raise ValueError(f"entry {entry.id} does not follow entry number {last.sequence}")
    context.put(HEAD, "", "", Head(entry.sequence, entry.hash))

    address = address_of(entry.result)
    line = entry.concept, entry.day, entry.currency
    posted = {(p.concept, p.day, p.currency): p for p in posted_for(context, address)}
    before = posted[line].legs.items() if line in posted else ()
    legs = net_legs([*before, *((leg.account, leg.amount) for leg in entry.legs)])
    posted[line] = Posted(*line, legs, entry.id)
    context.put(POSTED, balances.group_of(address), address, list(posted.values()))

    for leg in entry.legs:
        balances.add(context, leg.account, entry.currency, leg.amount)
