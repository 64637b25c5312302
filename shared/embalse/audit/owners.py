"""Who owns each plant and reservoir on a day, from the current facts."""

from datetime import date
from functools import cached_property
from itertools import chain
from typing import Any

import msgspec

from embalse.engine.fact_store import FactStore, subject_field
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import current_value
from embalse.facts.registry import REGISTRIES
from embalse.facts.review import ROLES
from embalse.keys import parts_of
from embalse.store.keyspace import Store
from embalse.store.queries import Books

Registration = dict[str, Any]


class Owners:
    """Remembers what it has read, so it should last no longer than one request."""

    def __init__(self, store: Store) -> None:
        self._facts, self._books = FactStore(store), Books(store)
        self._histories: dict[tuple[str, str], list[Registration]] = {}

    def codes(self, kind: str) -> list[str]:
        """Every `plant` or `reservoir` that has been registered, withdrawn ones included."""
        return self._facts.subjects(kind)

    def history(self, kind: str, code: str) -> list[Registration]:
        """The current facts that register a `plant` or a `reservoir`, oldest first."""
        if (kind, code) not in self._histories:
            self._read(kind, [code])
        return self._histories[kind, code]

    def histories(self, kind: str) -> dict[str, list[Registration]]:
        """That of every code, read together."""
        codes = self.codes(kind)
        self._read(kind, [code for code in codes if (kind, code) not in self._histories])
        return {code: self._histories[kind, code] for code in codes}

    def _read(self, kind: str, codes: list[str]) -> None:
        for code, keys in self._facts.editions_of(kind, codes).items():
            values = (current_value(editions, False) for _, editions in keys)
            self._histories[kind, code] = [msgspec.json.decode(v) for v in values if v]

    def on(self, kind: str, code: str, day: date) -> Registration | None:
        """The fact in force on a day. Before the first, the first holds."""
        history = self.history(kind, code)
        begun = [fact for fact in history if fact["from"] <= day.isoformat()]
        return begun[-1] if begun else next(iter(history), None)

    def owner(self, kind: str, code: str, day: date) -> str | None:
        """The agent of a `plant`, or of a `reservoir`'s plant."""
        fact = self.on(kind, code, day)
        if fact is None:
            return None
        return str(fact["agent"]) if kind == "plant" else self.owner("plant", fact["plant"], day)

    @cached_property
    def plants_by_agent(self) -> dict[str, list[str]]:
        """The plants that each agent has owned at some time, in order."""
        plants: dict[str, list[str]] = {}
        for plant, history in self.histories("plant").items():
            for agent in {fact["agent"] for fact in history}:
                plants.setdefault(agent, []).append(plant)
        return plants

    def current(self, kind: str, key: str) -> Registration:
        """The fields of a fact that is not hourly. There are none if it was withdrawn."""
        [editions] = self._facts.editions_on(kind, [key])
        fields: Registration = msgspec.json.decode(current_value(editions, False) or b"{}")
        return fields

    def unregistered(self) -> set[str]:
        """Codes of parties that only a waiting fact or a `participation` names."""
        waiting = (self._books.scan("waiting", {"registry": kind}) for kind in REGISTRIES)
        said = (self._facts.keys("participation", role) for role in ROLES if role != "river")
        keys = chain((key for found in waiting for key, _ in found), *said)
        return {parts_of(key)[1] for key in keys}

    def agents(self) -> set[str]:
        """Every agent that owns a plant or is the subject of a fact."""
        kinds = (kind for kind in fact_kinds() if subject_field(kind) == "agent")
        return set(self.plants_by_agent).union(*map(self._facts.subjects, kinds))
