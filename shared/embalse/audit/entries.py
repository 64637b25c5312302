"""Reads entries through the journal's indexes, and adds them up."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import takewhile
from typing import Any

import msgspec

from embalse.audit.visibility import Viewer
from embalse.days import month_end, month_start
from embalse.keys import parts_of
from embalse.quantities import exact, money
from embalse.results.catalog import parse_result, result_kinds, result_model
from embalse.results.journal import Entry
from embalse.store.queries import Books
from embalse.store.views import address_of


def result_key(result: Mapping[str, Any]) -> dict[str, str]:
    return {field: str(result[field]) for field in result_model(result["kind"]).KEY}


def as_it_is_now(books: Books, result: Mapping[str, Any]) -> Mapping[str, Any]:
    """The last revision of the result that an entry quotes."""
    published = books.result(*parts_of(address_of(result)))
    return msgspec.json.decode(published) if published else result


def entries_until(
    books: Books, position: int, account: str | None = None, month: str | None = None
) -> Iterator[Entry]:
    found = takewhile(lambda pair: pair[0] <= position, books.entries(account=account, month=month))
    return (Entry.model_validate_json(published) for _, published in found)


def entries_of(books: Books, result: Mapping[str, Any]) -> list[Entry]:
    """Every entry that one result has posted."""
    index = books.store.journal_index("result", address_of(result))
    found = (books.entry(int(number)) for number in books.store.redis.zrange(index, 0, -1))
    return [Entry.model_validate_json(published) for published in found if published]


def unposted(books: Books, month: str) -> int:
    """How many of a month's results lack an input and have posted nothing. That is not zero."""
    count = 0
    for kind, model in result_kinds().items():
        if model.moves_money() and (time := {"day", "month"} & set(model.KEY)):
            first = month_start(month) if "day" in time else month
            found = books.scan(kind, {}, first=first, last=month_end(month))
            results = (parse_result(published) for _, published in found)
            count += sum(bool(result.missing) and not result.postings() for result in results)
    return count


def held_in(books: Books, month: str) -> int:
    """How many of a month's facts are held. A result that rests on one may not even exist."""
    held = map(msgspec.json.decode, books.results("finding", {"severity": "held"}))
    facts = {(one["fact_kind"], one["about"]): one["fact_key"] for one in held}
    return sum(key.get("day", key.get("month", ""))[:7] == month for key in facts.values())


@exact
def totals(entries: Iterable[Entry], viewer: Viewer) -> dict[tuple[str, str, str], Decimal]:
    """The legs that a viewer may see, added up by account, concept and currency."""
    sums: dict[tuple[str, str, str], Decimal] = defaultdict(lambda: money(0))
    for entry in entries:
        for leg in entry.legs:
            if viewer.sees_account(leg.account):
                sums[leg.account, entry.concept, entry.currency] += leg.amount
    return dict(sorted(sums.items()))
