"""Turns the readings about one subject and day into facts: one for each version."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from typing import Any

import msgspec

from embalse.days import HOURS
from embalse.facts.editions import version_rank
from embalse.facts.record import Record, Source
from embalse.ingest.assembly.staging import REJECTED, Reading
from embalse.ingest.catalog.series import Series
from embalse.quantities import EXACT
from embalse.tabular.documents import Document
from embalse.tabular.notation import decimal_text

Priority = tuple[int, int, str]
"""A series' trust, and its download's time and name. The highest is the one to believe."""

Amounts = dict[int, str]
"""By hour, as `decimal_text`. An absent hour was not mentioned, and an empty one is unknown."""


@dataclass
class Draft:
    """A fact whose revision is still to be decided."""

    series: Series
    code: str | None
    day: str
    version: str | None
    amounts: Amounts
    """By hour. A value for the whole day is in all 24."""
    is_flat: bool
    start_stop_cop: str | None
    source: Source
    priority: Priority

    def encode(self, revision: int = 0) -> bytes:
        series = self.series
        texts = list(map(self.amounts.get, HOURS))
        fact: dict[str, Any] = {"kind": series.kind}
        if series.subject:
            fact[series.subject] = self.code
        fact["day"] = self.day
        fact[series.field] = texts[0] if self.is_flat and len(set(texts)) == 1 else texts
        extras = {"start_stop_cop": self.start_stop_cop, "version": self.version}
        fact |= {name: value for name, value in extras.items() if value is not None}
        return msgspec.json.encode(fact | {"revision": revision} if revision else fact)


@dataclass
class Assembler:
    downloaded: Callable[[Document], tuple[int, str]]
    note: Callable[[str, str], None]

    def assemble(
        self, day: str, code: str | None, readings: Iterable[Reading]
    ) -> Iterator[Draft | Record]:
        by_file: dict[tuple[str, Series], list[Reading]] = defaultdict(list)
        for reading in readings:
            by_file[reading.origin.document.name, reading.origin.series].append(reading)
        by_version: dict[str | None, list[Draft]] = defaultdict(list)
        for of_file in by_file.values():
            for made in self._of_file(day, code, of_file):
                if isinstance(made, Record):
                    yield made
                elif made.amounts:
                    by_version[made.version].append(made)
        for version in sorted(by_version, key=version_rank):
            drafts = by_version[version]
            if version is None:
                yield self._newest(drafts)
            else:
                # Two files that differ within one version are a conflict, which intake reports.
                trust = max(draft.series.trust for draft in drafts)
                yield from (draft for draft in drafts if draft.series.trust == trust)

    def _newest(self, drafts: list[Draft]) -> Draft:
        """The download to believe, with the hours that only the others have."""
        best, *others = sorted(drafts, key=lambda draft: draft.priority, reverse=True)
        for other in others:
            if any(best.amounts.get(hour, old) != old for hour, old in other.amounts.items()):
                self.note(other.source.name, f"some values gave way to those of {best.source.name}")
            best.amounts = other.amounts | best.amounts
            best.start_stop_cop = best.start_stop_cop or other.start_stop_cop
        return best

    def _of_file(
        self, day: str, code: str | None, readings: list[Reading]
    ) -> Iterator[Draft | Record]:
        origin = readings[0].origin
        rejected = [reading for reading in readings if reading.version == REJECTED]
        readings = [reading for reading in readings if reading.version != REJECTED]
        # A report of latest values may have each addend in another version. They are one sum.
        parts = {(reading.part, reading.version) for reading in readings}
        is_one_sum = 1 < len(parts) == len({part for part, _ in parts})
        latest = max((version for _, version in parts), key=version_rank, default=None)
        versions: dict[str | None, dict[str, Amounts]] = defaultdict(lambda: defaultdict(dict))
        firsts: dict[str | None, Reading] = {}
        for reading in readings:
            version = latest if is_one_sum else reading.version
            firsts.setdefault(version, reading)
            held, stated = versions[version][reading.part], _amounts(reading)
            if not held:
                held.update(stated)
            elif any(a and held.get(hour) not in (None, "", a) for hour, a in stated.items()):
                yield _conflict(reading, day, code)
            else:
                held.update({hour: amount for hour, amount in stated.items() if not held.get(hour)})
        for version, addends in versions.items():
            for reading in rejected:
                # Among several versions, one that has this addend does not need the rejected row.
                held, unknown = addends[reading.part], _amounts(reading)
                addends[reading.part] = held | unknown if is_one_sum else unknown | held
            first = firsts[version]
            start_prices = [Decimal(r.start_stop_cop) for r in readings if r.start_stop_cop]
            if len(addends) > 1 and origin.series.is_price:
                self.note(origin.source, f"{code or day} has several prices, and takes the highest")
            yield Draft(
                origin.series,
                code,
                day,
                version,
                _combined(origin.series, list(addends.values())),
                first.hour is None and "," not in first.amounts,
                decimal_text(max(start_prices)) if start_prices else None,
                Source(first.origin.source, first.line),
                (origin.series.trust, *self.downloaded(origin.document)),
            )


def _amounts(reading: Reading) -> Amounts:
    values = reading.amounts.split(",")
    if len(values) > 1:
        return dict(zip(HOURS, values, strict=True))
    return {reading.hour: values[0]} if reading.hour else dict.fromkeys(HOURS, values[0])


def _combined(series: Series, addends: list[Amounts]) -> Amounts:
    """The hours that are known: a sum, or for a price the highest."""
    if len(addends) == 1:
        return {hour: amount for hour, amount in addends[0].items() if amount}
    combined = {}
    for hour in HOURS:
        stated = [amounts[hour] for amounts in addends if hour in amounts]
        known = [Decimal(amount) for amount in stated if amount]
        if known and series.is_price:
            combined[hour] = decimal_text(max(known))
        elif known and len(known) == len(stated if series.blank_is_zero else addends):
            combined[hour] = decimal_text(reduce(EXACT.add, known))
    return combined


def _conflict(reading: Reading, day: str, code: str | None) -> Record:
    what = " ".join(filter(None, (reading.origin.series.kind, code, day, reading.version)))
    reason = f"an earlier row gives another value for {what}. The first stays: remove one of them"
    return Record(reading.amounts.encode(), Source(reading.origin.source, reading.line), reason)
