"""What an agent may see of a result, an entry, a rejection or a fact.

Whatever names a party (an agent, an account, a plant, a reservoir) is private to that party's
owner on its own day. Anything else is market-wide, and is shown without the rows and the codes of
other agents. Values go in and come out as decoded JSON; None means that it is hidden.
"""

import re
from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import Any

import msgspec

from embalse.audit.owners import Owners
from embalse.days import LAST_DAY
from embalse.engine.fact_store import is_hourly, subject_field
from embalse.facts.catalog import fact_kinds
from embalse.keys import Part, join
from embalse.rules.journal import AGENT_PREFIX, agent_account
from embalse.store.keyspace import Store

Json = dict[str, Any]

WITHHELD = "***"
"""Stands for a code of another agent."""

_OPERATORS_KINDS = frozenset({"close", "fault", "waiting"})
_PUBLIC_SUBJECTS = (None, "country", "direction", "importer", "river", "tender", "unit")
_CONTRACT_SIDES = ("seller", "buyer")
_PARTY_FIELD = re.compile(
    r"(.*_)?(agent|bidder|buyer|generator|plant|reservoir|retailer|seller|transmitter|winner)s?"
)
# A plant may be called `100`, `risk` or `COP`. Outside a party's field these are not its code.
_FIGURE_OR_WORD = re.compile(r"[-+.:0-9]+|[a-z_0-9]+")
_NEVER_CODES = frozenset({"currency", "country", "direction", "version", "rulebook"})


class Viewer:
    """One reader of the books: an agent, or with no agent the operator, who sees everything.

    It remembers who owns what, so make a new one for each request.
    """

    def __init__(self, store: Store, agent: str | None = None) -> None:
        self.agent = agent
        self._store = store

    @property
    def sees_all(self) -> bool:
        return self.agent is None

    @cached_property
    def owners(self) -> Owners:
        return Owners(self._store)

    def plants(self) -> list[str]:
        """The plants of which it may see something, in order."""
        if self.agent is None:
            return self.owners.codes("plant")
        return self.owners.plants_by_agent.get(self.agent, [])

    def sees_account(self, account: str) -> bool:
        return self.agent is None or account == agent_account(self.agent)

    def result(self, result: Json) -> Json | None:
        if self.sees_all:
            return result
        if result["kind"] in _OPERATORS_KINDS:
            return None
        if result["kind"] == "finding" and not self._sees_subject_of(result):
            return None
        if "account" in result and not self.sees_account(result["account"]):
            return None
        return self._redacted(result, LAST_DAY)

    def entry(self, entry: Json) -> Json | None:
        """An agent gets its own leg. Of a result that is no longer its own, only the `kind`."""
        if self.sees_all:
            return entry
        legs = [leg for leg in entry["legs"] if self.sees_account(leg["account"])]
        if not legs:
            return None
        result = self.result(entry["result"]) or {"kind": entry["result"]["kind"]}
        return entry | {"legs": legs, "result": result}

    def rejection(self, rejection: Json) -> Json | None:
        """An agent sees only the rejections that are plainly about itself or its plants."""
        if self.sees_all:
            return rejection
        try:
            fact = msgspec.json.decode(rejection["original"])
            ours = isinstance(fact, dict) and self._is_ours(fact, _day_of(fact, LAST_DAY))
        except (ValueError, TypeError, RecursionError):
            return None
        # Refused input may be anything, such as another agent's offer under a wrong name.
        if not ours or self.text(str(fact)) != str(fact):
            return None
        return rejection | {"reason": self.text(rejection["reason"])}

    def fact(self, kind: str, fields: Mapping[str, Any]) -> Json | None:
        """`fields` holds the fact's key, with as much of its value as is to be shown."""
        if self.sees_all:
            return dict(fields)
        if kind in _OPERATORS_KINDS:
            return None
        day = _day_of(fields, LAST_DAY)
        if subject_field(kind) not in _PUBLIC_SUBJECTS and not self._is_ours(fields, day):
            return None
        # A withdrawal has no value, so it does not say whose fact it withdraws.
        parties = {"agent", "plant", *_CONTRACT_SIDES} & fact_kinds()[kind].model_fields.keys()
        if parties and self._is_ours(fields, day) is None:
            return None
        return self._redacted(fields, day)

    def text(self, text: str) -> str:
        """Free text without the codes of other agents, their plants and their reservoirs."""
        if self.sees_all or self._codes is None:
            return text
        return self._codes.sub(lambda m: WITHHELD if m[0] in self._foreign else m[0], text)

    def _sees_subject_of(self, finding: Json) -> bool:
        """Whose fact it is may be in its value, as with the sides of a contract."""
        kind, key = finding["fact_kind"], finding["fact_key"]
        fields = {} if is_hourly(kind) else self.owners.current(kind, join(*key.values()))
        return self.fact(kind, fields | key) is not None

    def _is_ours(self, fields: Mapping[str, Any], day: date) -> bool | None:
        """None when the fields name no party."""
        if fields.get("agent") is not None:
            return bool(fields["agent"] == self.agent)
        if str(fields.get("account")).startswith(AGENT_PREFIX):
            return self.sees_account(fields["account"])
        for kind in ("plant", "reservoir"):
            if fields.get(kind) is not None:
                return self.owners.owner(kind, str(fields[kind]), day) == self.agent
        sides = [str(fields[side]) for side in _CONTRACT_SIDES if fields.get(side) is not None]
        if sides:
            return self.agent in [self.owners.owner("plant", s, day) or s for s in sides]
        return None

    def _redacted(self, fields: Mapping[str, Any], day: date) -> Json | None:
        day = _day_of(fields, day)
        if self._is_ours(fields, day) is False:
            return None
        shown = {
            name: self._value(name, value, day)
            for name, value in fields.items()
            if _FIGURE_OR_WORD.fullmatch(name) or name not in self._foreign
        }
        # An agent with a position in another's plant, such as ceded OEF, knows which plant it is.
        return shown | {"plant": fields["plant"]} if {"agent", "plant"} <= shown.keys() else shown

    def _value(self, name: str, value: Any, day: date) -> Any:
        if isinstance(value, dict):
            return self._redacted(value, day)
        if isinstance(value, list | tuple):
            items = ((item, self._value(name, item, day)) for item in value)
            return [shown for item, shown in items if shown is not None or item is None]
        if not isinstance(value, str) or name in _NEVER_CODES:
            return value
        if _PARTY_FIELD.fullmatch(name):
            return value if self._is_own_code(value) else WITHHELD
        return value if _FIGURE_OR_WORD.fullmatch(value) else self.text(value)

    def _is_own_code(self, code: str) -> bool:
        """Whether it is the agent's, or that of a plant or a reservoir that it has ever had."""
        history = self.owners.history

        def ever_owned(plant: str) -> bool:
            return any(fact["agent"] == self.agent for fact in history("plant", plant))

        return (
            code == self.agent
            or ever_owned(code)
            or any(ever_owned(fact["plant"]) for fact in history("reservoir", code))
        )

    @cached_property
    def _known(self) -> set[str]:
        owners = self.owners
        return {
            *owners.agents(),
            *owners.codes("plant"),
            *owners.codes("reservoir"),
            *owners.unregistered(),
        }

    @cached_property
    def _foreign(self) -> set[str]:
        return {code for code in self._known if not self._is_own_code(code)}

    @cached_property
    def _codes(self) -> re.Pattern[str] | None:
        """Own codes are matched too, and longest first, so that `ALTO` spares `ALTO 2`."""
        if not self._foreign:
            return None
        codes = sorted(self._known, key=len, reverse=True)
        return re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, codes))})(?!\w)")


def _day_of(fields: Mapping[str, Part | None], otherwise: date) -> date:
    """The day whose owner something belongs to: for a month or a year, its first."""
    for name, rest in (("day", ""), ("from", ""), ("month", "-01"), ("year", "-01-01")):
        if fields.get(name) is not None:
            try:
                return date.fromisoformat(f"{fields[name]}{rest}")
            except ValueError:
                # A row's `year` or `month` may count from a start, and be no date.
                continue
    return otherwise
