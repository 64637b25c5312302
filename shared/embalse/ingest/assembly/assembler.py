"""Turns the readings about one subject and day into facts: one for each version."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from itertools import combinations, pairwise, permutations
from typing import Any

import msgspec

from embalse.days import HOURS
from embalse.facts.editions import version_rank
from embalse.facts.record import Record, Source
from embalse.ingest.assembly.staging import REJECTED, Origin, Reading
from embalse.ingest.catalog.series import Series
from embalse.ingest.remarks import Remarks
from embalse.quantities import EXACT
from embalse.tabular.documents import Document
from embalse.tabular.notation import decimal_text

Priority = tuple[int, int, str]
"""A series' trust, and its download's time and name. The highest is the one to believe."""

Amounts = dict[int, str]
"""By hour, as `decimal_text`. An absent hour was not mentioned, and an empty one is unknown."""


_SUPERSEDED = "some values gave way to those published or downloaded later"
_SEVERAL_PRICES = "the highest of several prices is taken for {}"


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
    layout: str = ""
    revision: int = 0
    """Of a versioned one, which is revised only by further addends or a later publication."""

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
    remarks: Remarks
    names_of_whole: Callable[[str], set[str]]

    def assemble(
        self, day: str, code: str | None, readings: Iterable[Reading]
    ) -> Iterator[Draft | Record]:
        by_version: dict[str | None, list[Draft]] = defaultdict(list)
        for table in self._tables(code, readings):
            for made in self._of_table(day, code, table):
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
                for one, other in permutations(drafts, 2):
                    _drop_float_noise(one.amounts, other.amounts)
                trust = max(draft.series.trust for draft in drafts)
                yield from (draft for draft in drafts if draft.series.trust == trust)

    def rank(self, reading: Reading) -> tuple[int, int, str]:
        """Of two rows on one thing the higher holds. Within a version, only a later publication."""
        if reading.version is None:
            return reading.published_ns, *self.saved(reading.origin)
        return reading.published_ns, 0, ""

    def saved(self, origin: Origin) -> tuple[int, str]:
        return origin.downloaded or self.downloaded(origin.document)

    def _tables(self, code: str | None, readings: Iterable[Reading]) -> Iterator[list[Reading]]:
        """The rows of each file, or of files that are pieces of one table."""
        layouts: dict[tuple[Series, str], dict[str, list[Reading]]] = defaultdict(dict)
        for reading in readings:
            origin, file = reading.origin, reading.origin.document.name
            layouts[origin.series, origin.layout or file].setdefault(file, []).append(reading)
        for files in layouts.values():
            pieces = list(files.values())
            if len(pieces) > 1 and self._are_one_table(code, pieces):
                yield [reading for piece in pieces for reading in piece]
            else:
                # An earlier load has sent its own.
                yield from (
                    p for p in pieces if not (p[0].origin.downloaded and p[0].origin.layout)
                )

    def _are_one_table(self, code: str | None, pieces: list[list[Reading]]) -> bool:
        rows = [(at, reading) for at, piece in enumerate(pieces) for reading in piece]
        parts = {reading.part for _, reading in rows}
        if len(parts) == 1:
            return len({reading.published_ns for _, reading in rows}) > 1
        if code is None or rows[0][1].origin.series.subject == "agent":
            return True
        # Between two downloads a plant may be renamed, or its row put under another fuel.
        names = {part.partition("/")[0] for part in parts}
        if len(names) > 1 and names & self.names_of_whole(code):
            return False
        if all({reading.part for reading in piece} == parts for piece in pieces):
            return len({reading.published_ns for _, reading in rows}) > 1
        days = [(at, reading) for at, reading in rows if reading.hour is None]
        is_relabelled = any(
            at != elsewhere
            and one.part != other.part
            and (one.version != other.version or (one.amounts == other.amounts and _is_some(one)))
            for (at, one), (elsewhere, other) in combinations(days, 2)
        )
        if not is_relabelled:
            remark = "its units or fuels are added to those that other files give for {}"
            self.remarks.name(rows[-1][1].origin.source, remark, code)
        return not is_relabelled

    def _newest(self, drafts: list[Draft]) -> Draft:
        """The download to believe, with the hours that only the others have."""
        best, *others = sorted(drafts, key=lambda draft: draft.priority, reverse=True)
        for other in others:
            if any(best.amounts.get(hour, old) != old for hour, old in other.amounts.items()):
                self.remarks.note(
                    other.source.name, f"some values gave way to those of {best.source.name}"
                )
            best.amounts = other.amounts | best.amounts
            best.start_stop_cop = best.start_stop_cop or other.start_stop_cop
        return best

    def _of_table(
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
        ranks: dict[tuple[str | None, str, int], tuple[int, int, str]] = {}
        firsts: dict[str | None, Reading] = {}
        is_shared = len(readings) > 1
        # Highest first, so that a row only has to know whether it ties with the one that holds.
        for reading in sorted(readings, key=self.rank, reverse=True) if is_shared else readings:
            version, rank = latest if is_one_sum else reading.version, self.rank(reading)
            firsts.setdefault(version, reading)
            held, stated = versions[version][reading.part], _amounts(reading)
            differing = [h for h, a in stated.items() if a and held.get(h, "") not in ("", a)]
            if any(ranks[version, reading.part, hour] == rank for hour in differing):
                yield _conflict(reading, day, code)
                continue
            if differing:
                self.remarks.note(reading.origin.source, _SUPERSEDED)
            for hour in (hour for hour in stated if not held.get(hour)) if held else stated:
                held[hour] = stated[hour]
                if is_shared:
                    ranks[version, reading.part, hour] = rank
        if origin.series.subject == "agent" and all(reading.hour is None for reading in readings):
            # Such a report has each market in the last version that changed it.
            for earlier, later in pairwise(sorted(versions, key=version_rank)):
                versions[later] = defaultdict(dict, versions[earlier] | versions[later])
        for version, addends in versions.items():
            for reading in rejected:
                # Among several versions, one that has this addend does not need the rejected row.
                held, unknown = addends[reading.part], _amounts(reading)
                addends[reading.part] = held | unknown if is_one_sum else unknown | held
            first = firsts[version]
            saved_ns, file = self.saved(first.origin)
            if first.published_ns:
                saved_ns, file = first.published_ns, f"{saved_ns:020} {file}"
            start_prices = [Decimal(r.start_stop_cop) for r in readings if r.start_stop_cop]
            if len(addends) > 1 and origin.series.is_price:
                self.remarks.name(origin.source, _SEVERAL_PRICES, code or day)
            yield Draft(
                origin.series,
                code,
                day,
                version,
                _combined(origin.series, list(addends.values())),
                first.hour is None and "," not in first.amounts,
                decimal_text(max(start_prices)) if start_prices else None,
                Source(first.origin.source, first.line),
                (origin.series.trust, saved_ns, file),
                origin.layout,
            )


def _amounts(reading: Reading) -> Amounts:
    values = reading.amounts.split(",")
    if len(values) > 1:
        return dict(zip(HOURS, values, strict=True))
    return {reading.hour: values[0]} if reading.hour else dict.fromkeys(HOURS, values[0])


def _drop_float_noise(amounts: Amounts, other: Amounts) -> None:
    """SIMEM's JSON has `1055.309814453125`, a 32-bit float, where its CSV has `1055.3098`."""
    for hour, text in amounts.items():
        if len(text) > len(plain := other.get(hour, text)) + 2:
            error = abs(EXACT.subtract(Decimal(text), Decimal(plain)))
            if EXACT.multiply(error, 2**23) <= abs(Decimal(plain)):
                amounts[hour] = plain


def _is_some(reading: Reading) -> bool:
    return bool(reading.amounts.strip("0,"))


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
