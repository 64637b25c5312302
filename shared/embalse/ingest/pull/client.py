"""Asks API XM or SIMEM for one series and one month. An outage is an error, and never no data."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import httpx

from embalse.days import month_end, month_of, month_start, months_between
from embalse.errors import EmbalseError, UsageError
from embalse.ingest.catalog import series as known
from embalse.ingest.catalog.series import ENTITIES, Series
from embalse.ingest.sources.json_files import JsonFile
from embalse.tabular.documents import file_document
from embalse.tabular.errors import FileError, check_size

SIMEM_DATASETS = {
    known.SPOT_PRICE: "EC6945",
    known.METERING: "055A4D",
    known.AVAILABILITY: "9E77E5",
    known.DECLARED: "5d0d0e",
    known.DEMAND: "14fabb",
    known.COMMERCIAL_DEMAND: "d55202",
    known.OBLIGATION: "BE51B1",
    known.LEVEL: "c51127",
    known.INFLOW: "BA1C55",
    known.MEAN_INFLOW: "BA1C55",
}
TIMEOUTS_PER_REPLY = 10
"""A reply that keeps trickling is given up after this many time-outs' worth of time."""
LONGEST_PAUSE_SECONDS = 60

_TRY_AGAIN = {408, 425, 429}


class OutageError(EmbalseError):
    """The service gave no usable answer."""


class _PassingError(OutageError):
    """A failure that another try may not meet."""

    def __init__(self, reason: str, wait_seconds: float = 0) -> None:
        super().__init__(reason)
        self.wait_seconds = wait_seconds


@dataclass(frozen=True)
class Query:
    source: str
    """`xm` or `simem`."""
    series: Series
    first: date
    last: date

    @property
    def identifier(self) -> str:
        """The metric or the data set."""
        if self.source == "xm":
            return self.series.name
        if self.series not in SIMEM_DATASETS:
            raise UsageError(
                f"we know no data set of SIMEM for {self.series.name}: use --source xm"
            )
        return SIMEM_DATASETS[self.series]

    def __str__(self) -> str:
        service = "API XM" if self.source == "xm" else "SIMEM"
        return f"{service} {self.identifier} {self.first} to {self.last}"

    def request(self) -> dict[str, Any]:
        first, last = self.first.isoformat(), self.last.isoformat()
        if self.source == "simem":
            asked = {"datasetId": self.identifier, "startDate": first, "endDate": last}
            return {"method": "GET", "url": "/backend-files/api/PublicData", "params": asked}
        entity = ENTITIES[self.series.subject]
        body = {"MetricId": self.identifier, "Entity": entity, "StartDate": first, "EndDate": last}
        return {"method": "POST", "url": "/daily" if self.series.daily else "/hourly", "json": body}


def monthly_queries(source: str, series: list[Series], first: date, last: date) -> Iterator[Query]:
    for month in months_between(month_of(first), month_of(last)):
        start, end = max(first, month_start(month)), min(last, month_end(month))
        queries = (Query(source, one, start, end) for one in series)
        yield from {query.identifier: query for query in queries}.values()


@dataclass(frozen=True)
class Service:
    url: str
    timeout_seconds: float = 60
    retries: int = 3
    on_retry: Callable[[str], None] = lambda message: None
    sleep: Callable[[float], None] = time.sleep

    def fetch(self, query: Query, into: Path) -> str | None:
        """Save a whole, well-formed reply, or return the service's word that it has no data."""
        tries = 0
        while True:
            tries += 1
            try:
                return self._fetch(query, into)
            except _PassingError as failure:
                if tries > self.retries:
                    raise OutageError(f"{query} failed {tries} times: {failure}") from None
                pause = min(max(2.0 ** (tries - 1), failure.wait_seconds), LONGEST_PAUSE_SECONDS)
                self.on_retry(f"{query}: {failure}; trying again in {pause:.0f} s")
                self.sleep(pause)
            except OutageError as failure:
                raise OutageError(f"{query} failed: {failure}") from None

    def _fetch(self, query: Query, into: Path) -> str | None:
        reply = self._download(query, into)
        status = reply.status_code
        with into.open("rb") as saved:
            text = " ".join(saved.read(200).decode(errors="replace").split())
        is_plain_text = bool(text) and not text.startswith(("<", "{", "["))
        if status == 400 and query.source == "xm" and is_plain_text:
            return text
        if status >= 500 or status in _TRY_AGAIN:
            wait = reply.headers.get("retry-after", "")
            raise _PassingError(f"HTTP {status}", float(wait) if wait.isdecimal() else 0)
        if status in (401, 403):
            raise OutageError(f"HTTP {status}: access is refused, as it may be outside Colombia")
        if status != 200:
            raise OutageError(f"HTTP {status}: {text!r}")
        try:
            file = JsonFile(file_document(into))
            file.check_whole()
        except FileError as error:
            if '"message"' in text:
                raise OutageError(str(error)) from None
            raise _PassingError(f"the reply is not the JSON expected: {text[:80]!r}") from None
        if not file.is_reply_of(query.source):
            raise _PassingError(f"the reply is not the JSON expected: {text[:80]!r}")
        return None

    def _download(self, query: Query, into: Path) -> httpx.Response:
        deadline = time.monotonic() + self.timeout_seconds * TIMEOUTS_PER_REPLY
        try:
            with (
                httpx.Client(base_url=self.url, timeout=self.timeout_seconds) as client,
                client.stream(**query.request()) as reply,
                into.open("wb") as file,
            ):
                for block in reply.iter_bytes():
                    file.write(block)
                    check_size(file.tell(), f"the reply to {query}")
                    if time.monotonic() > deadline:
                        raise _PassingError("the reply is too slow")
                return reply
        except (httpx.InvalidURL, httpx.UnsupportedProtocol):
            raise UsageError(f"--url {self.url} is not an http or https address") from None
        except httpx.TimeoutException:
            raise _PassingError(f"no answer in {self.timeout_seconds:g} s") from None
        except httpx.HTTPError as error:
            raise _PassingError(f"the connection failed ({error})") from None
