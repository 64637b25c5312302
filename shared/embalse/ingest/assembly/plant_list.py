"""Registers the plants of the operator's lists, unless the user has registered them.

No one file has all that a `plant` fact needs: ListadoGeneracion has no agent's code, and
ListadoRecursos no capacity. So what every file has said is kept, field by field, and the facts
follow from that in any order of loading.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import msgspec
from msgspec import Struct

from embalse.facts.editions import Edition, edition_of
from embalse.facts.fields import MAX_CODE_LENGTH
from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.record import Record, Source
from embalse.ingest.assembly.names import Registry
from embalse.ingest.holdings import PLANT_LIST, Holdings
from embalse.ingest.remarks import Remarks
from embalse.keys import join
from embalse.tabular.words import fold

LISTED_FROM = "1880-01-01"
"""The earliest `from`. A plant fact of the user's has a later one, and so takes over, however
it is sent."""

Rank = tuple[bool, str, int]
"""Of two words on a field, the higher holds: not retired, its day, and when its file was saved."""

_LACKS = {
    "agent": "agent",
    "technology": "fuel",
    "capacity_mw": "capacity (add CapEfecNeta or ListadoGeneracion)",
    "commissioned": "start date",
}
_SERIES = "the list of plants"
_YOURS = "Register those that you need with `embalse template plant`"


@dataclass
class Mentions:
    """What one sheet says of plants."""

    source: str
    rows: list[tuple[int, str, str, dict[str, str]]] = field(default_factory=list)
    """From a list: the line, the code, the day that it speaks of, and the fields that it has."""
    clues: dict[tuple[str, str], tuple[str, str]] = field(default_factory=dict)
    """From a series: for a plant's code or name and a field, the last day and its value."""

    def clue(self, plant: str, name: str, day: str, value: str) -> None:
        self.clues[plant, name] = max((day, value), self.clues.get((plant, name), ("", "")))


class _Entry(Struct, array_like=True):
    fields: dict[str, tuple[Rank, str]] = {}
    names: set[str] = set()
    source: Source | None = None

    def hear(self, name: str, rank: Rank, value: str) -> None:
        self.fields[name] = max((rank, value), self.fields.get(name, (rank, value)))


class _Heard(Struct):
    listed: dict[str, _Entry] = {}
    """By code."""
    clues: dict[str, _Entry] = {}
    """By folded code or name, for each plant that a series has named."""
    sent: dict[str, tuple[int, bytes]] = {}
    """The last revision of each code, and its fact without that revision."""


class PlantList:
    def __init__(self, holdings: Holdings, remarks: Remarks) -> None:
        self._holdings, self._remarks = holdings, remarks
        self._heard = holdings.recall_as(_Heard, [PLANT_LIST])[0] or _Heard()
        self._just_listed: set[str] = set()

    def hear(self, mentions: Mentions, saved_ns: int) -> None:
        saved = datetime.fromtimestamp(saved_ns // 10**9, UTC).date().isoformat()
        for line, code, day, fields in mentions.rows:
            entry = self._heard.listed.setdefault(code, _Entry())
            entry.source = Source(mentions.source, line)
            self._just_listed.add(code)
            for name, value in fields.items():
                entry.hear(name, (fields.get("state") != "retired", day or saved, saved_ns), value)
            entry.names.update(filter(None, [fields.get("name", "")[:MAX_CODE_LENGTH]]))
        for (plant, name), (day, value) in mentions.clues.items():
            self._clues_to(plant).hear(name, (True, day, saved_ns), value)

    def register(
        self, registry: Registry, earlier: Mapping[str, Edition], named: Iterable[str]
    ) -> list[Record]:
        """Adds the listed plants to the user's own, and returns the facts to send.

        `earlier` has the plant facts from `LISTED_FROM` that are held or given, by code.
        """
        for name in named:
            self._clues_to(name)
        listed = self._heard.listed
        own = {code for code, entry in listed.items() if registry.has_plant(code, *entry.names)}
        own |= {code for code in earlier if registry.has_plant(code)}
        facts = dict(self._facts(own))
        records = []
        for code in sorted({*listed, *earlier}):
            edition = earlier.get(code)
            void = {"kind": "plant", "plant": code, "from": LISTED_FROM, "void": True}
            is_withdrawn = code in own and (edition or code in self._heard.sent)
            fact = void if is_withdrawn else facts.get(code)
            if fact and (record := self._revised(code, fact, edition)):
                records.append(record)
                with suppress(BadFactError):  # Intake will reject it, and say why.
                    edition = edition_of(parse_fact(record.value), record.source)
                    self._remarks.facts.update([] if fact is void else [(_SERIES, "plant")])
            if edition and code not in own:
                registry.admit("plant", join(code, LISTED_FROM), edition)
        for code, entry in listed.items():
            registry.list_plant(code, sorted(entry.names))
        self._holdings.keep({PLANT_LIST: self._heard})
        return records

    def _clues_to(self, plant: str) -> _Entry:
        return self._heard.clues.setdefault(fold(plant), _Entry())

    def _facts(self, own: set[str]) -> Iterator[tuple[str, dict[str, Any]]]:
        known = {code: self._fields(code) for code in self._heard.listed}
        codes_of: dict[str, Counter[str]] = defaultdict(Counter)
        for fields in known.values():
            if "agent" in fields and "agent_name" in fields:
                codes_of[fields["agent_name"]][fields["agent"]] += 1
        for code, fields in known.items():
            company = fields.get("agent_name", "")
            for agent, count in codes_of[company].most_common(1):
                if 2 * count > codes_of[company].total():
                    fields.setdefault("agent", agent)
            if company and "agent" not in fields:
                fields |= {"agent": company[:MAX_CODE_LENGTH].strip(), "by_name": "yes"}
            if self._is_to_register(code, fields, code in own):
                aliases = sorted(self._heard.listed[code].names - {code})
                stated = {name: fields[name] for name in _LACKS}
                fact = {"kind": "plant", "plant": code, **stated, "from": LISTED_FROM}
                yield code, fact | {"aliases": aliases}

    def _fields(self, code: str) -> dict[str, str]:
        entry, clues = self._heard.listed[code], _Entry()
        names = {fold(name) for name in (code, *entry.names)} & self._heard.clues.keys()
        for name in names:
            for field_name, (rank, value) in self._heard.clues[name].fields.items():
                clues.hear(field_name, rank, value)
        listed, given = ({k: v for k, (_, v) in one.fields.items()} for one in (entry, clues))
        # CapEfecNeta is of the days that the user is settling, and a list is of today.
        fields = given | listed | {k: v for k, v in given.items() if k == "capacity_mw"}
        return fields | {"state": "named"} if names else fields

    def _is_to_register(self, code: str, fields: dict[str, str], is_own: bool) -> bool:
        source = self._heard.listed[code].source
        lacks = [what for name, what in _LACKS.items() if name not in fields]

        def tell(remark: str) -> None:
            if source and code in self._just_listed:
                self._remarks.name(source.name, remark, code)

        if is_own:
            tell("your own plant facts hold for {}")
        elif fields.get("state") == "retired":
            tell("retired, and in no series, so not registered: {}")
        elif lacks:
            tell(f"warning: not registered, for want of {' and '.join(lacks)}: {{}}. {_YOURS}")
        else:
            tell("a list has no history: each plant's agent, fuel and capacity hold for all days")
            if "by_name" in fields:
                tell("the agent goes by its name, for want of its code (add ListadoRecursos): {}")
            return True
        return False

    def _revised(self, code: str, fact: dict[str, Any], held: Edition | None) -> Record | None:
        """None if the system has it already, or has the user's correction of it."""
        value = msgspec.json.encode(fact)
        revision, sent = self._heard.sent.get(code, (-1, b""))
        if held and held.revision > revision:
            if sent and "void" not in fact:
                return None
            revision, sent = held.revision, value if _says(held, value) else b""
        revision += sent != value
        self._heard.sent[code] = revision, value
        if held and held.revision == revision and code not in self._just_listed:
            return None
        entry = self._heard.listed.get(code)
        source = (entry and entry.source) or Source(PLANT_LIST, 1)
        return Record(
            msgspec.json.encode(fact | {"revision": revision}) if revision else value, source
        )


def _says(edition: Edition, value: bytes) -> bool:
    try:
        return bool(edition_of(parse_fact(value), edition.source).value == edition.value)
    except BadFactError:
        return False
