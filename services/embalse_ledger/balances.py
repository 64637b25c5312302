"""Each account's balance, which is provisional while any result that posts to it is."""

from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from zlib import crc32

from embalse.engine.processor import Context
from embalse.engine.tables import own_table
from embalse.keys import join, parts_of
from embalse.quantities import money
from embalse.results.journal import Balance
from embalse.rules.journal import Posting

BALANCES = own_table("balances", Decimal)
DOUBTS = own_table("doubts", dict[str, int])
"""For each account and currency, how many provisional results of each kind post to it."""
DOUBTED = own_table("doubted", list[str])
"""For each provisional result, the accounts and currencies that it posts to."""


def group_of(address: str) -> str:
    return str(crc32(address.encode()) % 256)


def add(context: Context, account: str, currency: str, amount: Decimal) -> None:
    row = join(account, currency)
    context.put(BALANCES, "", row, money((context.get(BALANCES, "", row) or 0) + amount))
    _publish(context, row)


def doubt(context: Context, address: str, provisional: Iterable[Posting]) -> None:
    """Say what a result provisionally posts: nothing, once it is final or void."""
    now = {join(account, posting.currency) for posting in provisional for account in posting.legs}
    before = set(context.get(DOUBTED, group_of(address), address) or ())
    if now == before:
        return
    context.put(DOUBTED, group_of(address), address, sorted(now) or None)
    for row in sorted(now ^ before):
        kinds = Counter(context.get(DOUBTS, "", row))
        kinds[parts_of(address)[0]] += 1 if row in now else -1
        context.put(DOUBTS, "", row, dict(+kinds) or None)
        _publish(context, row)


def _publish(context: Context, row: str) -> None:
    amount = context.get(BALANCES, "", row)
    if amount is not None:
        account, currency = parts_of(row)
        missing = tuple(f"a final {kind}" for kind in sorted(context.get(DOUBTS, "", row) or ()))
        balance = Balance(account=account, currency=currency, amount=amount, missing=missing)
        context.out.publish(balance)
