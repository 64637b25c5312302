"""The facts that the staged series of a run come to."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import groupby, islice
from operator import itemgetter

from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.record import Record
from embalse.facts.registry import REGISTRIES
from embalse.ingest.assembly.addends import assembled
from embalse.ingest.assembly.assembler import Assembler, Draft
from embalse.ingest.assembly.downloads import Downloads
from embalse.ingest.assembly.idle_days import IdleDays
from embalse.ingest.assembly.names import Name, Registry
from embalse.ingest.assembly.rivers import one_naming
from embalse.ingest.assembly.staging import Staging
from embalse.ingest.assembly.waiting import Waiting
from embalse.ingest.holdings import Holdings
from embalse.ingest.remarks import Remarks

DRAFTS_PER_ROUND = 1000


@dataclass
class OperatorFacts:
    staging: Staging
    registry: Registry
    downloads: Downloads
    holdings: Holdings
    remarks: Remarks

    def records(
        self, codes: Mapping[Name, str], metered: Callable[[], set[tuple[str, str]]]
    ) -> Iterator[Record]:
        """`metered` gives the plants and days of the run's other metering."""
        staging, downloads, holdings = self.staging, self.downloads, self.holdings
        of_series = yield from self._withdraw_aliases(codes)
        waiting = Waiting(staging, downloads, holdings)
        moves = waiting.stage(self.registry, of_series)
        idle_days = IdleDays(staging, self.registry, downloads, holdings)
        yield from idle_days.stage(metered, self.remarks)
        left_out, withdrawals = one_naming(staging, downloads, holdings, self.remarks)
        yield from withdrawals
        staging.set_codes({**codes, **moves})
        yield from self._assemble(left_out)
        yield from waiting.withdrawals()
        idle_days.finish()

    def _withdraw_aliases(
        self, codes: Mapping[Name, str]
    ) -> Generator[Record, None, dict[Name, str]]:
        """Voids what these rows once gave under a name. Returns the codes that they go by now."""
        in_use = {(name.subject, code) for name, code in codes.items()} | self.registry.codes()
        of_series = {}
        staged = (origin.series for origin in self.staging.origins if self.holdings.remembers)
        for kind in sorted({one.kind for one in staged if one.subject in REGISTRIES}):
            for origin, name, days in self.staging.coverage(kind):
                of_series[name] = codes[name]
                former = [name.written] if (name.subject, name.written) not in in_use else []
                # Left under its own name, a unit would be counted beside its plant.
                former += [name.unit] if name.unit not in ("", codes[name]) else []
                for code in former:
                    yield from self.downloads.withdrawals(origin.source, origin.series, code, days)
        return of_series

    def _assemble(self, left_out: set[tuple[str, str, str | None]]) -> Iterator[Record]:
        names_of_whole = cache(self.registry.names_of_whole)
        assembler = Assembler(self.downloads.downloaded, self.remarks, names_of_whole)
        groups = (
            (day, code, [reading for _, reading in rows])
            for (kind, day, code), rows in groupby(self.staging.readings(), key=itemgetter(0))
            if (kind, day, code) not in left_out
        )
        while batch := list(islice(groups, DRAFTS_PER_ROUND)):
            drafts: list[Draft] = []
            for made in assembled(batch, assembler, self.holdings):
                if isinstance(made, Record):
                    yield made
                else:
                    drafts.append(made)
            for draft, record in self.downloads.records(drafts):
                with suppress(BadFactError):
                    parse_fact(record.value)
                    self.remarks.facts[draft.series.name, draft.series.kind] += 1
                yield record
