"""Moves what earlier downloads left waiting under a name, once that name has a code."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import cache

import msgspec

from embalse.days import HOURS
from embalse.engine.fact_store import is_hourly
from embalse.facts.editions import Edition, current_value, version_rank
from embalse.facts.record import Record
from embalse.ingest.assembly.downloads import WITHDRAWN, Downloads
from embalse.ingest.assembly.names import Name, Registry
from embalse.ingest.assembly.precedents import was_sent_as_fact
from embalse.ingest.assembly.staging import Origin, Reading, Staging
from embalse.ingest.catalog.series import ADJUSTED_PRICE, API_SERIES, Series, Trust
from embalse.ingest.holdings import Holdings
from embalse.keys import join, parts_of
from embalse.tabular.notation import decimal_text
from embalse.tabular.words import fold

RECORD = "names"


class Waiting:
    def __init__(self, staging: Staging, downloads: Downloads, holdings: Holdings) -> None:
        self._staging, self._downloads, self._holdings = staging, downloads, holdings
        self._origin = cache(Origin.recalled)
        self._moved: list[tuple[Series, str, str, Edition]] = []

    def stage(self, registry: Registry, codes: Mapping[Name, str]) -> dict[Name, str]:
        """Stages again what can move, and returns its codes. `codes` are those of this run."""
        in_use = registry.codes()
        loaded = self._holdings.recall_as(set[tuple[Name, str]], [RECORD])[0] or set()
        moves: dict[Name, str] = {}
        emptied = set()
        for name, old in sorted(loaded):
            former = Name(name.subject, old, (old, RECORD))
            if (name.subject, old) in in_use or former in moves:
                continue
            if code := registry.resolve(name):
                before = len(self._moved)
                self._stage_held(former, code)
                moves[former] = code
                # It is forgotten only once a later load has seen that nothing is left.
                emptied |= {(name, old)} if len(self._moved) == before else set()
        self._holdings.keep({RECORD: loaded - emptied | set(codes.items())})
        return moves

    def withdrawals(self) -> Iterator[Record]:
        """Send them after what has moved, so that a load that is cut short loses nothing."""
        for series, code, day, last in self._moved:
            if last.version is None:
                yield from self._downloads.withdrawals(last.source.name, series, code, [day])
            else:
                void = {"kind": series.kind, series.subject: code, "day": day, "void": True}
                rank = {"version": last.version, "revision": last.revision + 1}
                yield Record(msgspec.json.encode(void | rank), last.source)

    def _stage_held(self, name: Name, code: str) -> None:
        for series in _series_of(name.subject):
            held = [
                (parts_of(key)[1], editions)
                for key, editions in self._holdings.about(series.kind, name.written)
                if current_value(editions, is_hourly(series.kind))
                and not any(map(was_sent_as_fact, editions))
                # No download states a cause, and moving the day as one would drop it.
                and not any("cause" in (edition.extras or ()) for edition in editions)
            ]
            priorities = self._downloads.priorities(series, [(name.written, d) for d, _ in held])
            taken = self._days_taken(series, code, [day for day, _ in held])
            for (day, editions), priority in zip(held, priorities, strict=True):
                if day in taken:
                    continue
                last = max(editions, key=lambda edition: edition.rank)
                if last.version or priority not in (None, WITHDRAWN):
                    self._moved.append((series, name.written, day, last))
                    self._stage_day(series, name, day, editions, priority or (Trust.ACTUAL, 0, ""))

    def _days_taken(self, series: Series, code: str, days: list[str]) -> set[str]:
        """Where the code has a value, the name may be one more unit. Only its file can tell."""
        held = self._holdings.editions(series.kind, [join(code, day) for day in days])
        priorities = self._downloads.priorities(series, [(code, day) for day in days])
        return {
            day
            for day, editions, priority in zip(days, held, priorities, strict=True)
            if current_value(editions, is_hourly(series.kind))
            and not (priority and priority[0] == Trust.INFERRED and not editions[-1].version)
        }

    def _stage_day(
        self,
        series: Series,
        name: Name,
        day: str,
        editions: list[Edition],
        priority: tuple[int, int, str],
    ) -> None:
        versions: dict[str | None, list[Edition]] = defaultdict(list)
        for edition in editions:
            versions[edition.version].append(edition)
        for version in sorted(versions, key=version_rank):
            if current := current_value(versions[version], is_hourly(series.kind)):
                value, source = msgspec.json.decode(current), versions[version][-1].source
                texts = [value[series.field]] if series.daily else value["values"]
                amounts = [decimal_text(Decimal(text)) if text else "" for text in texts]
                is_flat = amounts.count(amounts[0]) == len(HOURS)
                trust = Trust.ACTUAL if version else Trust(priority[0])
                origin = self._origin(source.name, _trusted(series, trust), priority[1:])
                stated, start = (
                    amounts[0] if is_flat else ",".join(amounts),
                    value.get("start_stop_cop"),
                )
                reading = Reading(
                    origin, version, fold(name.written), None, stated, start, source.position
                )
                self._staging.add_reading(name, day, reading)


def _series_of(subject: str) -> list[Series]:
    return [
        one
        for one in (*API_SERIES, ADJUSTED_PRICE)
        if one.subject == subject and one.trust is Trust.ACTUAL
    ]


@cache
def _trusted(series: Series, trust: Trust) -> Series:
    return replace(series, name="what waited under a name", trust=trust)
