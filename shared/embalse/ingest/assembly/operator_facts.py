"""The facts that the staged series of a run come to."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.record import Record
from embalse.ingest.assembly.assembler import Assembler, Draft
from embalse.ingest.assembly.downloads import Downloads
from embalse.ingest.assembly.names import Name
from embalse.ingest.assembly.staging import Origin, Reading, Staging
from embalse.ingest.catalog.series import IDLE, METERING
from embalse.ingest.holdings import Holdings
from embalse.ingest.remarks import Remarks

DRAFTS_PER_ROUND = 1000

_IDLE_REMARK = "a registered plant with no row on a day is taken to be idle"


def add_idle_days(staging: Staging, registered: Mapping[Name, str], remarks: Remarks) -> None:
    """The operator drops the row of a plant that generated nothing all day.

    A download may also be filtered to some plants, so only a plant that it names on another day
    is taken to be idle.
    """
    idle_origins = {
        origin: replace(origin, series=IDLE)
        for origin in staging.origins
        if origin.series is METERING
    }
    # A plant may have rows under several names, and any one of them shows that it ran.
    plants: dict[tuple[Origin, str], tuple[Name, set[str]]] = {}
    for origin, name, days in staging.coverage(METERING.kind) if idle_origins else ():
        if origin in idle_origins and name in registered:
            _, absent = plants.setdefault((origin, registered[name]), (name, {*origin.whole_days}))
            absent -= days
    for (origin, _), (name, absent) in plants.items():
        if absent:
            remarks.note(origin.source, _IDLE_REMARK)
        for day in sorted(absent):
            staging.add_reading(
                name, day, Reading(idle_origins[origin], None, "", None, "0", None, 1)
            )


def operator_facts(
    staging: Staging,
    holdings: Holdings,
    aliases: Collection[Name],
    remarks: Remarks,
) -> Iterator[Record]:
    """`aliases` are the names that stand for another code."""
    downloads = Downloads(holdings, remarks)
    assembler = Assembler(downloads.downloaded, remarks.note)
    drafts: list[Draft] = []

    def flush() -> Iterator[Record]:
        for draft, record in downloads.records(drafts):
            with suppress(BadFactError):
                parse_fact(record.value)
                remarks.facts[draft.series.name, draft.series.kind] += 1
            yield record
        drafts.clear()

    for kind in sorted({o.series.kind for o in staging.origins if aliases and holdings.remembers}):
        for origin, name, days in staging.coverage(kind):
            if name in aliases:
                yield from downloads.withdrawals(origin, name, days)

    for (_, day, code), group in groupby(staging.readings(), key=itemgetter(0)):
        readings = [reading for _, reading in group]
        for made in assembler.assemble(day, code, readings):
            if isinstance(made, Record):
                yield made
            else:
                drafts.append(made)
        if len(drafts) >= DRAFTS_PER_ROUND:
            yield from flush()
    yield from flush()
