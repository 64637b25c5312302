"""Pulls a range of days a month at a time, and takes up an interrupted pull where it stopped."""

import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from hashlib import blake2b
from itertools import groupby
from pathlib import Path

from embalse.days import FIRST_DAY, LAST_DAY, days_between, today
from embalse.errors import EmbalseError, UsageError
from embalse.facts.record import Record
from embalse.ingest.catalog.series import API_SERIES, CAPACITY, PLANT_LIST, Series, Trust
from embalse.ingest.catalog.titles import series_called
from embalse.ingest.files import read_documents
from embalse.ingest.load import Load
from embalse.ingest.options import Options
from embalse.ingest.pull.client import SIMEM_DATASETS, Query, RefusedError, Service, monthly_queries
from embalse.ingest.pull.targets import Target
from embalse.ingest.remarks import Remarks
from embalse.tabular.documents import file_document
from embalse.tabular.words import fold

REVISED_WITHIN = timedelta(days=70)
"""How far back `--follow` looks: offers come a month late, and a month's TXF in the next."""


def wanted_series(source: str, metrics: list[str], schedule_as_metering: bool) -> list[Series]:
    offered = API_SERIES if source == "xm" else tuple(SIMEM_DATASETS)
    is_list = fold(PLANT_LIST.name).__eq__
    wanted = [PLANT_LIST if is_list(fold(name)) else series_called(name) for name in metrics]
    for series in wanted:
        if series not in offered and (source != "xm" or series not in (PLANT_LIST, CAPACITY)):
            names = ", ".join(other.name for other in offered)
            raise UsageError(f"{series.name} cannot be pulled from {source}, which has {names}")
        if series.is_schedule and not schedule_as_metering:
            raise UsageError(f"{series.name} is a schedule: add --schedule-as-metering to use it")
    return wanted or [series for series in offered if series.trust is Trust.ACTUAL]


@dataclass
class Puller:
    service: Service
    source: str
    series: list[Series]
    target: Target
    load: Load
    announce: Callable[[str], None]
    """Is told what each request gave."""
    today: Callable[[], date] = today
    blank_as_zero: bool = False
    _delivered: dict[str, set[bytes]] = field(default_factory=dict)
    """For each recent month and series, digests of the facts that its last reply gave."""

    def pull(self, first: date, last: date | None = None) -> None:
        last = last or self.today()
        if not FIRST_DAY <= first <= last <= LAST_DAY:
            raise UsageError(f"{first} to {last} is not a range of days between 1995 and 2100")
        queries = list(monthly_queries(self.source, self.series, first, last))
        # Each finished query is marked until the whole range is, and a later pull asks afresh.
        marks = {query: f"pulled {query}" for query in queries}
        with self.target.opened() as store:
            finished = store.recall(list(marks.values()))
        if any(finished):
            self.load.progress.tell(
                f"Resuming: {sum(map(bool, finished))} of {len(queries)} requests were done"
            )
        remarks = Remarks()
        try:
            for query, is_finished in zip(queries, finished, strict=True):
                if not is_finished:
                    self._take(query, marks[query], remarks)
        except (UsageError, RefusedError):
            raise
        except EmbalseError as error:
            raise EmbalseError(
                f"{error}. What came before is kept: run it again to resume"
            ) from None
        finally:
            for line in remarks.lines():
                self.load.progress.tell(line)
        with self.target.opened() as store:
            store.forget(list(marks.values()))

    def follow(self, first: date, every_seconds: float) -> None:
        """Never returns. An outage is reported, and the next round takes up what it left."""
        while True:
            today = self.today()
            try:
                self.pull(first, today)
                first = max(first, (today - REVISED_WITHIN).replace(day=1))
            except UsageError:
                raise
            except EmbalseError as error:
                self.load.progress.tell(f"embalse: {error}")
            self.service.sleep(every_seconds)

    def _take(self, query: Query, mark: str, remarks: Remarks) -> None:
        month = f"{query.identifier} {query.first}"
        passed, rejected = self.load.passed, self.load.rejected
        digests: set[bytes] = set()
        remarks.days.clear()
        with tempfile.TemporaryDirectory(prefix="embalse-") as folder:
            reply = Path(folder, "reply.json")
            no_data = self.service.fetch(query, reply)
            saved = replace(file_document(reply), modified_ns=time.time_ns(), just_fetched=True)
            documents = [] if no_data else [replace(saved, name=str(query))]
            with self.target.opened() as store:
                options = Options(
                    metric=query.series.name,
                    schedule_as_metering=True,
                    blank_as_zero=self.blank_as_zero,
                )
                records = read_documents(documents, options, store, remarks)
                news = _unseen(records, self._delivered.get(month, set()), digests)
                self.target.deliver(news, self.load)
                if self.load.rejected == rejected:
                    store.remember({mark: b"1"})
        self._delivered[month] = digests
        if query.last < self.today() - REVISED_WITHIN - timedelta(days=31):
            del self._delivered[month]
        given = remarks.days.get(query.series.kind, set())
        absent = [day for day in days_between(query.first, query.last) if str(day) not in given]
        count = self.load.passed - passed
        if digests or given:
            self.announce(f"{query}: {count:,} fact{'s' * (count != 1)}")
        else:
            self.announce(f"{query}: no data{f' ({no_data!r})' if no_data else ''}")
        if absent and query.series is not PLANT_LIST:
            self.load.progress.tell(f"warning: {query}: the reply lacks {_spans(absent)}")


def _spans(days: list[date]) -> str:
    runs = groupby(enumerate(days), key=lambda item: item[1].toordinal() - item[0])
    spans = ([day for _, day in run] for _, run in runs)
    listed = ", ".join(f"{s[0]} to {s[-1]}" if len(s) > 1 else str(s[0]) for s in spans)
    return f"{len(days)} day{'s' * (len(days) != 1)}: {listed}"


def _unseen(records: Iterable[Record], before: set[bytes], now: set[bytes]) -> Iterator[Record]:
    """A repeat would change nothing, but every round of `--follow` would add it to the log."""
    for record in records:
        digest = blake2b(record.value, digest_size=8).digest()
        now.add(digest)
        if digest not in before:
            yield record
