"""Reads entries through the journal's indexes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from embalse.keys import join, part_text
from embalse.results.catalog import result_model
from embalse.results.journal import Entry
from embalse.runtime.books import PAGE
from embalse.runtime.store import Store


def result_key(result: Mapping[str, Any]) -> dict[str, str]:
    return {field: str(result[field]) for field in result_model(result["kind"]).KEY}


def address_of(result: Mapping[str, Any]) -> str:
    """A result's kind and key, as the journal's `result` index has them."""
    key = result_model(result["kind"]).KEY
    return join(result["kind"], *(part_text(result[field]) for field in key))


def sequences(
    store: Store, index: str, value: str, *, after: int = 0, until: int | None = None
) -> list[int]:
    """The numbers of the entries with one `account`, `account_month`, `month` or `result`."""
    last = "+inf" if until is None else until
    found = store.redis.zrangebyscore(store.journal_index(index, value), f"({after}", last)
    return list(map(int, found))


def entries_at(store: Store, numbers: Iterable[int]) -> Iterator[Entry]:
    remaining = iter(numbers)
    while page := list(islice(remaining, PAGE)):
        yield from map(Entry.model_validate_json, _read(store, page))


def _read(store: Store, numbers: Sequence[int]) -> list[bytes]:
    with store.redis.pipeline(transaction=False) as reads:
        for number in numbers:
            reads.lindex(store.journal, number - 1)
        return list(reads.execute())
