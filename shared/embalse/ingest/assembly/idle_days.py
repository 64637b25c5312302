"""The operator drops the row of a plant that generated nothing all day. This puts it back.

A download may also be filtered to some plants, or end in days that are still incomplete. So a
plant with no row is taken to be idle only

- on a whole day that does not look filtered, if the downloads of generation name it on another; or
- in the hours when its real availability is zero, between their first day and their last.

That is decided from the rows of all downloads so far, whichever file or load brought each.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cache
from itertools import cycle, groupby
from operator import itemgetter
from statistics import median_high
from typing import NamedTuple

from msgspec import Raw, Struct, field, msgpack
from msgspec.structs import astuple

from embalse.days import FIRST_DAY, HOURS, HOURS_PER_DAY, LAST_DAY
from embalse.facts.record import Record
from embalse.ingest.assembly.downloads import WITHDRAWN, Downloads
from embalse.ingest.assembly.names import Name, Registry
from embalse.ingest.assembly.precedents import was_sent_as_fact
from embalse.ingest.assembly.staging import Origin, Reading, Staging
from embalse.ingest.catalog.series import AVAILABILITY, IDLE, METERING, Trust
from embalse.ingest.holdings import Holdings
from embalse.ingest.remarks import Remarks
from embalse.keys import join

PARTIAL_BELOW = 0.6
"""A last day with less than this share of a usual day's energy is taken to be incomplete."""
COMPLETE_AFTER = timedelta(days=5)
MARKET_PLANTS = 50
"""A day with rows of fewer plants is of a filtered download, and each may have its own range."""
NEAR = timedelta(days=7)
"""On such a day a plant is idle only between its first row and its last, or this near them."""
FEW_ABSENT = 5
RECORD = "generation"

_ALL_HOURS = sum(1 << hour for hour in HOURS)
_IDLE = "days on which a registered plant has no row, and is taken to be idle: {}"


class _Ran(Struct, array_like=True):
    kwh: float
    """A float will do: it only tells a partial day."""
    last_hour: int
    is_doubtful: bool
    """Its file had rejected rows, and any plant's may be among them."""


class _Day(Struct, array_like=True):
    """Names are given by their place in `_Coverage.names`, and hour n is bit n."""

    source: str = ""
    was_saved_late: bool = False
    ran: dict[int, _Ran] = {}
    availability: dict[int, tuple[int, int]] = {}
    """The hours in which it is zero, and those in which it is not."""
    idle: dict[str, int] = {}
    """The hours that have been sent as zero, by code."""


class _Outline(Struct, array_like=True):
    kwh: float
    last_hour: int
    was_saved_late: bool
    plants: int


class _Standing(NamedTuple):
    is_whole: bool = False
    has_few_plants: bool = False
    is_sparse: bool = False
    """It has under half the plants of the fullest day."""


class _Basis(Struct):
    """What `_Day.idle` followed from."""

    codes: dict[int, str] = {}
    reach: dict[str, tuple[str, str]] = {}
    """For each plant with a row of generation, the days that are `NEAR` its rows."""
    commissioned: dict[str, str] = {}
    days: dict[str, _Standing] = {}
    """Each day from the first of generation to the last."""


class _Coverage(Struct):
    names: list[Name] = []
    generators: dict[int, tuple[str, str]] = {}
    """The first and last day of each name's generation."""
    days: dict[str, _Outline | None] = {}
    """None for a day that has only availability."""
    basis: _Basis = field(default_factory=_Basis)


class IdleDays:
    def __init__(
        self, staging: Staging, registry: Registry, downloads: Downloads, holdings: Holdings
    ) -> None:
        self._staging, self._downloads, self._holdings = staging, downloads, holdings
        self._coverage = holdings.recall_as(_Coverage, [RECORD])[0] or _Coverage()
        self._numbers = {name: number for number, name in enumerate(self._coverage.names)}
        self._commissioned = registry.commissioned()
        self._code = cache(registry.resolve if holdings.has_registry else lambda n: n.written)
        self._changed: dict[str, bytes] = {}

    def stage(self, given: Callable[[], set[tuple[str, str]]], remarks: Remarks) -> list[Record]:
        """Returns withdrawals. `given` has the plants and days of the run's other metering."""
        coverage = self._coverage
        for day, rows in groupby(self._staging.by_day(METERING, AVAILABILITY), key=itemgetter(0)):
            self._take(day, [(name, reading) for _, name, reading in rows])
        old, basis = coverage.basis, self._basis()
        coverage.basis, codes = basis, basis.codes
        has_new_plants = (codes, basis.commissioned, basis.reach.keys()) != (
            old.codes,
            old.commissioned,
            old.reach.keys(),
        )
        has_new_reach = basis.reach != old.reach
        origin_of = cache(lambda source: Origin.recalled(source, IDLE, (0, "")))
        withdrawals: list[Record] = []
        given = cache(given)
        for when in coverage.days:
            is_touched = when in self._changed
            standing = basis.days.get(when)
            is_reached = has_new_reach and standing and standing.has_few_plants
            if not (is_touched or has_new_plants or is_reached or standing != old.days.get(when)):
                continue
            day = self._day(when)
            present = {codes[at] for at in day.ran.keys() & codes.keys()}
            idle = self._idle(when, day, present)
            surplus = [c for c, hours in day.idle.items() if hours & ~idle.get(c, 0)]
            withdrawals += self._withdrawn(when, day, sorted(set(surplus) - present))
            news = [code for code in idle if is_touched or idle[code] != day.idle.get(code)]
            for code in self._open(when, [code for code in news if (code, when) not in given()]):
                zeros = ",".join("0" if idle[code] >> hour & 1 else "" for hour in HOURS)
                amounts = "0" if idle[code] == _ALL_HOURS else zeros
                reading = Reading(origin_of(day.source), None, "", None, amounts, None, 1)
                self._staging.add_reading(Name("plant", code), when, reading)
                remarks.count(day.source, _IDLE)
            if idle != day.idle:
                day.idle = idle
                self._changed[when] = msgpack.encode(day)
        return withdrawals

    def finish(self) -> None:
        """Call it last, so that a load that is cut short decides its days again."""
        for when, day in self._changed.items() if self._holdings.remembers else ():
            self._holdings.keep({join(RECORD, when): Raw(day)})
        if self._coverage.days:
            self._holdings.keep({RECORD: self._coverage})

    def _day(self, when: str) -> _Day:
        if when in self._changed:
            return msgpack.decode(self._changed[when], type=_Day)
        return self._holdings.recall_as(_Day, [join(RECORD, when)])[0] or _Day()

    def _take(self, when: str, rows: list[tuple[Name, Reading]]) -> None:
        day, coverage = self._day(when), self._coverage
        slots: dict[int, dict[tuple[str, int | None], _Ran]] = defaultdict(dict)
        hours: dict[int, tuple[int, int]] = {}
        for name, reading in rows:
            if (number := self._numbers.setdefault(name, len(self._numbers))) == len(
                coverage.names
            ):
                coverage.names.append(name)
            origin, amounts = reading.origin, reading.amounts.split(",")
            by_hour = list(zip([reading.hour] if reading.hour else HOURS, cycle(amounts)))
            if origin.series is AVAILABILITY:
                zero, other = hours.get(number, (0, 0))
                hours[number] = (
                    zero | sum(1 << hour for hour, mw in by_hour if mw == "0"),
                    other | sum(1 << hour for hour, mw in by_hour if mw != "0"),
                )
                day.source = day.source or origin.source
                continue
            running = [(hour, float(kwh)) for hour, kwh in by_hour if kwh not in ("", "0")]
            last_hour = running[-1][0] if running else 0
            ran = _Ran(sum(map(itemgetter(1), running)), last_hour, origin.has_rejections)
            slot = reading.part, reading.hour
            slots[number][slot] = _greater(ran, slots[number].get(slot, ran))
            saved = datetime.fromtimestamp(origin.document.modified_ns // 10**9, UTC).date()
            day.was_saved_late |= when <= (saved - COMPLETE_AFTER).isoformat()
            day.source = origin.source
        for number, parts in slots.items():
            kwh, last_hours, doubts = zip(*map(astuple, parts.values()), strict=True)
            ran = _Ran(sum(kwh), max(last_hours), any(doubts))
            day.ran[number] = _greater(ran, day.ran.get(number, ran))
            day.ran[number].is_doubtful = ran.is_doubtful
        for number, (zero, other) in hours.items():
            old_zero, old_other = day.availability.get(number, (0, 0))
            day.availability[number] = (old_zero | zero) & ~other, old_other & ~zero | other
        for number in slots:
            first, last = coverage.generators.get(number, (when, when))
            coverage.generators[number] = min(first, when), max(last, when)
        coverage.days[when] = self._outline(day)
        self._changed[when] = msgpack.encode(day)

    def _outline(self, day: _Day) -> _Outline | None:
        # A plant that two sources give, by code and by name, counts once.
        kwh: dict[str, float] = defaultdict(float)
        for number, ran in day.ran.items():
            name = self._coverage.names[number]
            plant = self._code(name) or name.written
            kwh[plant] = max(kwh[plant], ran.kwh)
        last_hour = max((ran.last_hour for ran in day.ran.values()), default=0)
        return _Outline(sum(kwh.values()), last_hour, day.was_saved_late, len(kwh)) if kwh else None

    def _basis(self) -> _Basis:
        coverage = self._coverage
        codes = {at: code for at, name in enumerate(coverage.names) if (code := self._code(name))}
        reach: dict[str, tuple[str, str]] = {}
        for number in coverage.generators.keys() & codes.keys():
            first, last = (_within_the_market(day) for day in coverage.generators[number])
            ends = str(first - NEAR), str(last + NEAR), *reach.get(codes[number], ())
            reach[codes[number]] = min(ends), max(ends)
        commissioned = {code: self._commissioned.get(code, "") for code in codes.values()}
        return _Basis(codes, reach, commissioned, self._standings())

    def _standings(self) -> dict[str, _Standing]:
        outlines = {when: outline for when, outline in self._coverage.days.items() if outline}
        if not outlines:
            return {}
        days = sorted(outlines)
        span = [when for when in self._coverage.days if days[0] <= when <= days[-1]]
        *earlier, hour = (outlines[when].last_hour for when in days)
        if 0 < hour < median_high(earlier or [HOURS_PER_DAY]):
            days.pop()
        usual = median_high(outline.kwh for outline in outlines.values())
        while days and outlines[days[-1]].kwh < PARTIAL_BELOW * usual:
            days.pop()
        fullest = max(outline.plants for outline in outlines.values())
        return dict.fromkeys(span, _Standing()) | {
            when: _Standing(True, one.plants < MARKET_PLANTS, 2 * one.plants < fullest)
            for when in days
            if (one := outlines[when]).was_saved_late
        }

    def _idle(self, when: str, day: _Day, present: set[str]) -> dict[str, int]:
        basis = self._coverage.basis
        standing, codes = basis.days.get(when), basis.codes
        if standing is None or any(ran.is_doubtful for ran in day.ran.values()):
            return {}
        idle: dict[str, int] = {}
        for number in day.availability.keys() & codes.keys():
            zero, _ = day.availability[number]
            idle[codes[number]] = idle.get(codes[number], _ALL_HOURS) & zero
        absent = [code for code in basis.reach.keys() - present if basis.commissioned[code] <= when]
        is_filtered = standing.is_sparse and len(absent) > max(FEW_ABSENT, len(present))
        for code in absent if standing.is_whole and not is_filtered else ():
            first, last = basis.reach[code]
            if first <= when <= last or not standing.has_few_plants:
                idle[code] = _ALL_HOURS
        return {
            code: hours
            for code, hours in sorted(idle.items())
            if hours and code not in present and basis.commissioned[code] <= when
        }

    def _open(self, when: str, codes: list[str]) -> Iterator[str]:
        """Those whose day the system has nothing better for."""
        priorities = self._downloads.priorities(METERING, [(code, when) for code in codes])
        held = self._holdings.editions(METERING.kind, [join(code, when) for code in codes])
        for code, priority, editions in zip(codes, priorities, held, strict=True):
            is_superseded = any(one.version or was_sent_as_fact(one) for one in editions)
            if not is_superseded and (priority[0] <= Trust.INFERRED if priority else not editions):
                yield code

    def _withdrawn(self, when: str, day: _Day, codes: list[str]) -> Iterator[Record]:
        priorities = self._downloads.priorities(METERING, [(code, when) for code in codes])
        for code, priority in zip(codes, priorities, strict=True):
            if priority and (priority == WITHDRAWN or priority[0] == Trust.INFERRED):
                yield from self._downloads.withdrawals(day.source, METERING, code, [when])


def _within_the_market(day: str) -> date:
    return min(max(date.fromisoformat(day), FIRST_DAY), LAST_DAY)


def _greater(one: _Ran, other: _Ran) -> _Ran:
    doubt = one.is_doubtful or other.is_doubtful
    return _Ran(max(one.kwh, other.kwh), max(one.last_hour, other.last_hour), doubt)
