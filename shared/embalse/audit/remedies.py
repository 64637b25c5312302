"""Corrects and withdraws facts at the rank that takes effect, and settles what a code stands for.

Every remedy is more facts on the log, so it is kept with its source and survives a rebuild.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import PurePath
from typing import Any

import msgspec
from pydantic import BaseModel, Field

from embalse.audit.errors import BusyError, FieldError, NotFoundError, RejectedError
from embalse.audit.explain.fact_history import stated
from embalse.audit.moments import Patience
from embalse.audit.owners import Owners
from embalse.engine.fact_store import FactStore, is_hourly, key_fields, place, subject_field
from embalse.engine.routes import INTAKE, PRECEDENCE
from embalse.engine.system import System
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import Edition, Standing, edition_of, key_of, statements, version_rank
from embalse.facts.parse import BadFactError, check_fact, decode_json
from embalse.facts.record import Record, Source
from embalse.facts.references import SORTS
from embalse.facts.registry import REGISTRIES
from embalse.ingest.assembly.names import Name, Registry
from embalse.ingest.files import read_documents
from embalse.ingest.holdings import SystemHoldings
from embalse.keys import join
from embalse.tabular.documents import Document

Json = dict[str, Any]

_encode = msgspec.json.Encoder(decimal_format="number").encode


class Remedied(BaseModel):
    sent: int = Field(description="How many facts it took.")
    left: int = Field(
        default=0, description="Facts that were not moved, as the other code has that key too."
    )
    settled: bool = Field(description="Whether the results already reflect it.")


@dataclass
class Remedies:
    system: System
    by: str
    patience: Patience

    def correct(self, facts: Iterable[tuple[int, bytes]]) -> Remedied:
        """Each fact takes the version of what it replaces, and the next revision. All, or none."""
        self._take_in()
        store, ranked = FactStore(self.system.store), []
        standings: dict[tuple[str, str], Standing] = {}
        for position, value in facts:
            try:
                ranked.append(_outranking(store, standings, decode_json(value)))
            except BadFactError as error:
                raise RejectedError(
                    str(error) if position == 1 else f"{position}: {error}"
                ) from None
        return self._done(self._send(ranked))

    def add_alias(self, registry: str, code: str, name: str) -> Remedied:
        """What waits under the name moves to the code."""
        self._take_in()
        history = Owners(self.system.store).history(registry, code)
        if not history:
            raise NotFoundError("nothing is registered under this code")
        if self._meaning(registry, name) not in (None, code) or self._is_registered(registry, name):
            raise FieldError("name", "it is registered already, as a code or as another's alias")
        named = history[-1] | {"aliases": sorted({*history[-1]["aliases"], name})}
        sent = self._send([_outranking(FactStore(self.system.store), {}, named)])
        moved = self.withdraw(registry, name, code)
        return moved.model_copy(update={"sent": sent + moved.sent})

    def withdraw(self, sort: str, code: str, resend_as: str | None = None) -> Remedied:
        """Every fact whose subject is the code."""
        self._take_in()
        if resend_as == code:
            raise FieldError("resend_as", "it is the same code")
        if self._is_registered(sort, code):
            raise FieldError("code", "it is registered, so withdraw its facts one by one")
        store, left = FactStore(self.system.store), 0
        records: list[Record] = []
        for kind, key, standing in _facts_about(store, sort, code):
            if resend_as is not None:
                new_key = join(resend_as, *filter(None, [place(kind, key)[1]]))
                if store.editions_on(kind, [new_key])[0]:
                    left += 1
                    continue
                # They go first, so that a request that is cut short loses nothing.
                records += (_restated(kind, new_key, edition) for edition in standing.editions)
            top = max(standing.editions, key=lambda edition: edition.rank)
            void = Edition(None, Source(self.by, 1), top.version, top.revision + 1, None, None)
            records.append(_restated(kind, key, void))
        return self._done(self.system.send(records), left)

    def _take_in(self) -> None:
        """The facts sent so far must be stored. The services behind may still be at work."""
        self.system.take_in()
        while behind := [
            shard
            for shard in self.system.status()
            if shard.processor in (INTAKE, PRECEDENCE) and (shard.lag or shard.outbox)
        ]:
            self.patience.spend(behind)
            time.sleep(0.05)

    def _is_registered(self, sort: str, code: str) -> bool:
        return sort in REGISTRIES and bool(Owners(self.system.store).history(sort, code))

    def _meaning(self, kind: str, name: str) -> str | None:
        registry = Registry()
        for key, edition in SystemHoldings(self.system).registry(kind):
            registry.admit(kind, key, edition)
        return registry.resolve(Name(kind, name))

    def _send(self, facts: Sequence[Json]) -> int:
        """As a file, since loading a plant moves the downloads that waited for it."""
        lines = b"\n".join(map(_encode, facts))
        document = Document(self.by, PurePath("remedy.jsonl"), 0, lambda: BytesIO(lines))
        return self.system.send(read_documents([document], holdings=SystemHoldings(self.system)))

    def _done(self, sent: int, left: int = 0) -> Remedied:
        try:
            self.patience.wait(self.system)
        except BusyError:
            return Remedied(sent=sent, left=left, settled=False)
        return Remedied(sent=sent, left=left, settled=True)


def _outranking(store: FactStore, standings: dict[tuple[str, str], Standing], data: Any) -> Json:
    if isinstance(data, dict) and "revision" in data:
        raise BadFactError("revision: leave it out, as a correction finds its own")
    # A withdrawal is only valid with a rank.
    fact = check_fact(data | {"revision": 1} if isinstance(data, dict) else data)
    if fact.kind == "close":
        raise BadFactError("kind: a close cannot be corrected; close the month as a later version")
    address, hourly = (fact.kind, key_of(fact)), is_hourly(fact.kind)
    if address not in standings:
        standings[address] = Standing(store.editions_on(fact.kind, [address[1]])[0], hourly)
    standing, edition = standings[address], edition_of(fact, Source("", 0))
    slots = (slot for slot, _ in statements(edition, hourly))
    rivals = [standing.winners[slot][2] for slot in slots if slot in standing.winners]
    if edition.value is None and not rivals:
        raise BadFactError("void: there is no such fact to withdraw")
    top = max(rivals, key=lambda rival: rival.rank, default=None)
    if top is None or version_rank(fact.version) > version_rank(top.version):
        edition.revision = 0
    elif fact.version in (None, top.version):
        edition.version, edition.revision = top.version, top.revision + 1
    else:
        raise BadFactError(f"version: {top.version} holds, so this would change nothing")
    standing.admit(edition)
    return {**data, "version": edition.version, "revision": edition.revision}


def _facts_about(store: FactStore, sort: str, code: str) -> Iterator[tuple[str, str, Standing]]:
    for kind in fact_kinds():
        if SORTS.get(subject_field(kind) or "") == sort:
            for key, editions in store.editions(kind, code):
                if (standing := Standing(editions, is_hourly(kind))).current():
                    yield kind, key, standing


def _restated(kind: str, key: str, edition: Edition) -> Record:
    """An edition as the fact that says it of a key."""
    fields: Json = key_fields(kind, key)
    fields |= {name: int(fields[name]) for name in ("year", "hour") if name in fields}
    void = {"void": True} | ({"hour": edition.hour} if edition.hour else {})
    rank = {"version": edition.version, "revision": edition.revision}
    fact = {"kind": kind} | fields | (stated(kind, edition) or void) | rank
    return Record(_encode(fact), edition.source)
