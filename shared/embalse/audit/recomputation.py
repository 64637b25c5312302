"""Settles the current facts afresh on a throwaway store, and compares the books with that."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import msgspec
from pydantic import BaseModel, Field

from embalse.batches import batches
from embalse.engine.fact_store import FactStore, is_hourly, key_fields
from embalse.engine.system import System
from embalse.errors import excerpt
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import current_value
from embalse.facts.record import Record, Source
from embalse.keys import parts_of
from embalse.results.catalog import result_kinds
from embalse.store.queries import PAGE, Books
from embalse.transport.embedded.folder import throwaway

_COPY = Source("the books", 0)
_NO_FIGURES = ("revision", "rulebook")
_encode = msgspec.json.Encoder(decimal_format="number").encode


class Difference(BaseModel):
    kind: str
    key: list[str]
    field: str = Field(description="`status` when only one side has the result.")
    books: Any
    afresh: Any

    def __str__(self) -> str:
        return (
            f"{self.kind} {' '.join(self.key)}: {self.field} is {excerpt(self.books)} in the "
            f"books, and {excerpt(self.afresh)} when settled afresh"
        )


def differences(system: System) -> list[Difference]:
    """They mean something only if the system is at rest throughout."""
    with throwaway(system.topology, system.store.rulebook()) as copy:
        copy.send(current_facts(FactStore(system.store)))
        copy.wait()
        return [found for kind in result_kinds() for found in _of(kind, system.books, copy.books)]


def _of(kind: str, books: Books, afresh: Books) -> Iterator[Difference]:
    stores = books.store, afresh.store
    keys = {key for store in stores for key in store.redis.hkeys(store.results(kind))}
    for page in batches(sorted(keys), PAGE):
        sides = (store.redis.hmget(store.results(kind), page) for store in stores)
        for key, *published in zip(page, *sides, strict=True):
            ours, theirs = (_figures(kind, side) for side in published)
            fields = [*(ours | theirs)] if ours and theirs else ["status"]
            for field in (field for field in fields if ours.get(field) != theirs.get(field)):
                yield Difference(
                    kind=kind,
                    key=parts_of(key.decode()),
                    field=field,
                    books=ours.get(field, "absent"),
                    afresh=theirs.get(field, "absent"),
                )


def _figures(kind: str, published: bytes | None) -> dict[str, Any]:
    """Without what depends on how the facts came: a void result, or a balance back at zero."""
    try:
        result: dict[str, Any] = msgspec.json.decode(published or b"{}")
        if not result or result["status"] == "void":
            return {}
        if kind == "balance" and not Decimal(result["amount"]):
            return {}
    except (ValueError, ArithmeticError, KeyError, TypeError):
        return {"status": "unreadable"}
    skipped = (*_NO_FIGURES, "source") if kind == "finding" else _NO_FIGURES
    return {field: value for field, value in result.items() if field not in skipped}


def current_facts(facts: FactStore) -> Iterator[Record]:
    """Each key's value, at the lowest rank."""
    for kind in fact_kinds().keys() - {"close"}:
        for subject in facts.subjects(kind):
            for key, editions in facts.editions(kind, subject):
                if value := current_value(editions, is_hourly(kind)):
                    yield Record(_as_fact(kind, key, value) if is_hourly(kind) else value, _COPY)


def _as_fact(kind: str, key: str, series: bytes) -> bytes:
    names = {"values": getattr(fact_kinds()[kind], "VALUE"), "causes": "cause"}  # noqa: B009
    fields = {names.get(name, name): value for name, value in msgspec.json.decode(series).items()}
    return _encode({"kind": kind} | key_fields(kind, key) | fields)
