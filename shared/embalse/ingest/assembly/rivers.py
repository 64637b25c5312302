"""Keeps a day's inflows to one naming of the rivers.

Sinergox and API XM name a river, and SIMEM gives its code. Rivers have no registry to tie the two,
and HSIN adds up whatever it is given.
"""

from collections import defaultdict

from embalse.facts.record import Record
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.ingest.assembly.downloads import Downloads
from embalse.ingest.assembly.staging import Staging
from embalse.ingest.catalog.series import INFLOW, MEAN_INFLOW
from embalse.ingest.holdings import Holdings
from embalse.ingest.remarks import Remarks
from embalse.keys import join

_OVERLAP = (
    "warning: rivers come both by name and by code, and adding them would count the same water "
    "twice. Each day keeps the naming with more rivers, or else the codes. Left out: {}"
)


def one_naming(
    staging: Staging, downloads: Downloads, holdings: Holdings, remarks: Remarks
) -> tuple[set[tuple[str, str, str | None]], list[Record]]:
    """The kinds, days and rivers to leave out, and the withdrawals of those that were sent."""
    left_out: set[tuple[str, str, str | None]] = set()
    withdrawals: list[Record] = []
    for series in (s for s in (INFLOW, MEAN_INFLOW) if any(o.series is s for o in staging.origins)):
        rivers: dict[str, dict[bool, set[str]]] = defaultdict(lambda: {False: set(), True: set()})
        sources: dict[str, str] = {}
        for origin, name, days in staging.coverage(series.kind):
            for day in days if name.written != WHOLE_SYSTEM else ():
                rivers[day][origin.by_code].add(name.written)
                sources[day] = origin.source
        keys = [join("rivers", series.kind, day) for day in rivers]
        recalled = holdings.recall_as(tuple[bool, set[str]], keys)
        kept = {}
        for key, (day, namings), earlier in zip(keys, rivers.items(), recalled, strict=True):
            was_by_code, sent = earlier or (False, set())
            namings[was_by_code] |= sent
            by_code = len(namings[True]) >= len(namings[False])
            kept[key] = by_code, namings[by_code]
            for river in sorted(namings[not by_code] - namings[by_code]):
                left_out.add((series.kind, day, river))
                remarks.name(sources[day], _OVERLAP, river)
                withdrawals += downloads.withdrawals(sources[day], series, river, [day])
        holdings.keep(kept)
    return left_out, withdrawals
