"""Balances as of any day or journal position."""

from collections import defaultdict
from contextlib import suppress
from datetime import date
from decimal import Decimal

from pydantic import BaseModel, Field, ValidationError

from embalse.audit.entries import entries_until, totals
from embalse.audit.errors import FieldError, checked
from embalse.audit.reports import Report
from embalse.audit.visibility import Viewer
from embalse.engine.system import System
from embalse.facts.fields import Day
from embalse.quantities import exact, money
from embalse.results.journal import Balance
from embalse.rules.journal import agent_account
from embalse.store.keyspace import Store
from embalse.tabular.xlsx_writer import Worksheet

Amounts = dict[tuple[str, str], Decimal]
"""By account and currency."""


class AccountBalance(BaseModel):
    account: str
    amount: Decimal = Field(description="Positive when it is owed to the account.")
    currency: str


class Balances(Report):
    day: date | None = Field(description="Entries for later days are left out.")
    position: int = Field(description="Entries posted after this one are left out.")
    balances: list[AccountBalance]

    def sheets(self) -> list[Worksheet]:
        until = f", for the days up to {self.day}" if self.day else ""
        title = [f"Balances at journal position {self.position}{until}"]
        rows = [(row.account, row.amount, row.currency) for row in self.balances]
        return [Worksheet("Balances", ("account", "amount", "currency"), rows, title)]


def published_balances(store: Store) -> tuple[int, Amounts]:
    """The journal's length and the balances, read in one step as they are written in one."""
    with store.redis.pipeline() as snapshot:
        length, published = snapshot.llen(store.journal).hvals(store.results("balance")).execute()
    amounts = {}
    for value in published:
        # One that has been tampered with is left out, and `verify` then finds it missing.
        with suppress(ValidationError):
            row = Balance.model_validate_json(value)
            amounts[row.account, row.currency] = row.amount
    return length, amounts


@exact
def balances(
    system: System, viewer: Viewer, day: date | str | None = None, position: int | None = None
) -> Balances:
    """With `day`, what is known now of the days up to it. With `position`, what was known then."""
    last: date | None = None if day is None else checked("day", Day, day)
    length, amounts = published_balances(system.store)
    if position is None:
        position = length
    if not 0 <= position <= length:
        raise FieldError("position", f"the journal runs from position 0 to {length}")
    if last is not None or position < length:
        account = None if viewer.agent is None else agent_account(viewer.agent)
        entries = entries_until(system.books, position, account)
        sums = totals((entry for entry in entries if last is None or entry.day <= last), viewer)
        amounts = defaultdict(lambda: money(0))
        for (account, _, currency), amount in sums.items():
            amounts[account, currency] += amount
    rows = [
        AccountBalance(account=account, amount=amount, currency=currency)
        for (account, currency), amount in sorted(amounts.items())
        if viewer.sees_account(account)
    ]
    return Balances(day=last, position=position, balances=rows)
