"""An agent's account for a month: as it is now, or as it was at a close."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby

from pydantic import BaseModel, Field

from embalse.audit.entries import as_it_is_now, entries_until, held_in, result_key, unposted
from embalse.audit.errors import NotFoundError, checked, listed
from embalse.audit.explain.outline import named
from embalse.audit.moments import hash_at
from embalse.audit.reports import Report
from embalse.audit.statements.closes import find_close
from embalse.audit.visibility import Viewer
from embalse.days import ONE_DAY, month_end, month_start
from embalse.engine.system import System
from embalse.facts.fields import Code, Month
from embalse.quantities import exact, money
from embalse.results.base import Status
from embalse.results.journal import Entry
from embalse.rules.journal import agent_account
from embalse.store.views import address_of
from embalse.tabular.xlsx_writer import Worksheet


class StatementLine(BaseModel):
    """What one result comes to, after every adjustment."""

    day: date
    concept: str
    kind: str = Field(description="With `key`, the result to explain.")
    key: dict[str, str]
    amount: Decimal = Field(description="Positive when it is owed to the agent.")
    currency: str
    status: Status = Field(description="`void` when corrections have taken it back to zero.")
    entries: list[str]
    adjustment: bool = Field(
        default=False, description="It is what an earlier month has gained since the last close."
    )


class StatementTotal(BaseModel):
    currency: str
    opening: Decimal = Field(
        description="The closing balance of the close that it follows, or all earlier months' sum."
    )
    concepts: dict[str, Decimal]
    amount: Decimal = Field(description="The sum of its lines.")
    adjustments: Decimal = Field(default=money(0), description="The part for earlier months.")
    closing: Decimal


class Statement(Report):
    agent: str
    month: str
    version: str | None = Field(description="Null for the open books, which may still change.")
    follows: str | None = Field(default=None, description="The closed month that it opens from.")
    position: int = Field(description="It holds the journal up to this entry.")
    hash: str
    unposted: int = Field(description="Results of the month, of any agent, with no amount yet.")
    held: int = Field(default=0, description="Facts of the month, of any agent, that are held.")
    lines: list[StatementLine]
    totals: list[StatementTotal]

    def cautions(self) -> Iterator[str]:
        if self.unposted:
            yield (
                "It may be incomplete. Results of the whole market with no amount yet: "
                f"{self.unposted:,}."
            )
        if self.held:
            yield (
                "It may be incomplete. Facts of the whole market that are held, and so not used: "
                f"{self.held:,}."
            )

    def sheets(self) -> list[Worksheet]:
        state = f"Closed as {self.version}" if self.version else "Open, so it may still change"
        title = [
            f"Statement of {self.agent} for {self.month}",
            f"{state}. Journal position {self.position}, hash {self.hash[:16]}.",
            "A positive amount is owed to the agent." if self.lines else "No entry in this month.",
        ]
        if self.follows:
            title.append(f"It opens at the closing balance of {self.follows}.")
        title += self.cautions()
        rows = [
            (
                x.day,
                x.concept,
                ("adjustment to " if x.adjustment else "") + named(x.kind, x.key),
                x.amount,
                x.currency,
                x.status,
                " ".join(x.entries),
            )
            for x in self.lines
        ]
        sums = [
            (None, concept, label, amount, total.currency, None, None)
            for total in self.totals
            for concept, label, amount in (
                *((concept, "subtotal", amount) for concept, amount in total.concepts.items()),
                (None, "total for the month", total.amount),
                *[(None, "of which for earlier months", total.adjustments)]
                * bool(total.adjustments),
                (None, "opening balance", total.opening),
                (None, "closing balance", total.closing),
            )
        ]
        header = "day", "concept", "result", "amount", "currency", "status", "entries"
        return [Worksheet("Statement", header, rows, title, sums)]


@exact
def statement(
    system: System, viewer: Viewer, agent: str, month: str, version: str | None = None
) -> Statement:
    agent, month = checked("agent", Code, agent), checked("month", Month, month)
    account, books = agent_account(agent), system.books
    _check_known(system, viewer, agent)
    close = None if version is None else find_close(system, month, version)
    position = close.position if close else books.journal_length()
    first, last = month_start(month), month_end(month)
    follows = close.follows_month if close else None
    opens_after = month_end(follows) if follows else first - ONE_DAY
    opens_at = close.follows_position if close and follows else position

    def share(entry: Entry) -> Decimal:
        return sum((leg.amount for leg in entry.legs if leg.account == account), money(0))

    opening: dict[str, Decimal] = defaultdict(lambda: money(0))
    by_result: dict[tuple[date, str, str, str], list[Entry]] = defaultdict(list)
    for entry in entries_until(books, position, account):
        if entry.day <= opens_after and entry.sequence <= opens_at:
            opening[entry.currency] += share(entry)
        elif entry.day <= last:
            line = entry.day, entry.concept, address_of(entry.result), entry.currency
            by_result[line].append(entry)

    # An entry quotes its result as it was then, and a result can become final without a new entry.
    doubtful = (
        set(close.provisional_entries())
        if close
        else {
            entries[-1].sequence
            for entries in by_result.values()
            if as_it_is_now(books, entries[-1].result)["status"] == "provisional"
        }
    )
    lines = [
        _line(entries, sum(map(share, entries), money(0)), entries[-1].sequence in doubtful, first)
        for _, entries in sorted(by_result.items())
    ]
    currencies = sorted({*opening, *(line.currency for line in lines)})
    return Statement(
        agent=agent,
        month=month,
        version=close.settlement if close else None,
        follows=follows,
        position=position,
        hash=close.hash if close else hash_at(system, position),
        unposted=close.unposted if close else unposted(books, month),
        held=close.held if close else held_in(books, month),
        lines=lines,
        totals=[_total(currency, opening[currency], lines) for currency in currencies],
    )


def _check_known(system: System, viewer: Viewer, agent: str) -> None:
    """A misspelt agent must not get a statement that says it owes nothing."""
    account = agent_account(agent)
    if not viewer.sees_account(account):
        raise NotFoundError("an agent can only see its own statement")
    if viewer.sees_all and not any(system.books.results("balance", {"account": account})):
        known = viewer.owners.agents()
        if agent not in known:
            raise NotFoundError(f"no agent is called {agent!r}; there are: {listed(sorted(known))}")


def _line(entries: list[Entry], amount: Decimal, provisional: bool, first: date) -> StatementLine:
    last = entries[-1]
    return StatementLine(
        day=last.day,
        concept=last.concept,
        kind=last.result["kind"],
        key=result_key(last.result),
        amount=amount,
        currency=last.currency,
        status="void" if not amount else "provisional" if provisional else "final",
        entries=[entry.id for entry in entries],
        adjustment=last.day < first,
    )


def _total(currency: str, opening: Decimal, lines: list[StatementLine]) -> StatementTotal:
    amounts = sorted((line.concept, line.amount) for line in lines if line.currency == currency)
    concepts = {
        concept: sum((amount for _, amount in pairs), money(0))
        for concept, pairs in groupby(amounts, lambda pair: pair[0])
    }
    amount = sum(concepts.values(), money(0))
    return StatementTotal(
        currency=currency,
        opening=opening,
        concepts=concepts,
        amount=amount,
        adjustments=sum(
            (x.amount for x in lines if x.currency == currency and x.adjustment), money(0)
        ),
        closing=opening + amount,
    )
