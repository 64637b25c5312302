"""Asks API XM or SIMEM for one series and one month. An outage is an error, and never no data."""

import re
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
from embalse.ingest.errors import ErrorReplyError
from embalse.ingest.sources.json_files import JsonFile
from embalse.tabular.documents import file_document
from embalse.tabular.errors import FileError, check_size
from embalse.tabular.text import decode_line
from embalse.tabular.words import fold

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
_NO_SUCH_ROUTE = {404, 405, 410, 501}
# Folded. Any other words are an error: `La métrica pedida no existe` comes with the same status.
_NO_DATA = re.compile(
    r"(nohay|noexisten?|nose(han?)?(encontr|encuentr|hall|obtuv|tien)[a-z]{1,5}|sin)"
    r"(datos|registros|informacion|resultados|valores)|no(data|records|results)"
)
_FAULT = re.compile(r"error|exce[pd]|invalid|novalid|incorrect|conexion|connect|basededatos")


class OutageError(EmbalseError):
    """The service gave no usable answer."""


class RefusedError(OutageError):
    """The service said what is wrong with the request, and would say it again."""


class _NoRouteError(OutageError):
    """The service, or a mirror of it, does not have the route that was asked."""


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

    def requests(self) -> list[dict[str, Any]]:
        """Each way to ask for it, the current one first."""
        first, last = self.first.isoformat(), self.last.isoformat()
        if self.source == "simem":
            asked: dict[str, Any] = {
                "params": {"datasetId": self.identifier, "startDate": first, "endDate": last}
            }
            return [
                # The body is a list of filters.
                asked | {"method": "POST", "url": "/backend-files/api/datos-publicos", "json": []},
                asked | {"method": "GET", "url": "/backend-files/api/PublicData"},
            ]
        if self.series is known.PLANT_LIST:
            listed = {"MetricId": self.identifier, "Entity": ENTITIES[None]}
            return [{"method": "POST", "url": "/lists", "json": listed}]
        entity = ENTITIES[self.series.subject]
        body = {"MetricId": self.identifier, "Entity": entity, "StartDate": first, "EndDate": last}
        return [
            {"method": "POST", "url": "/daily" if self.series.daily else "/hourly", "json": body}
        ]


def monthly_queries(source: str, series: list[Series], first: date, last: date) -> Iterator[Query]:
    if known.PLANT_LIST in series:
        yield Query(source, known.PLANT_LIST, first, last)
        series = [one for one in series if one is not known.PLANT_LIST]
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
        tries, requests = 0, query.requests()
        while True:
            request = requests[tries % len(requests)]
            try:
                return self._fetch(query, request, into)
            except _PassingError as failure:
                tries += 1
                if tries > self.retries:
                    raise OutageError(f"{query} failed {tries} times: {failure}") from None
                pause = min(max(2.0 ** (tries - 1), failure.wait_seconds), LONGEST_PAUSE_SECONDS)
                self.on_retry(f"{query}: {failure}; trying again in {pause:.0f} s")
                self.sleep(pause)
            except RefusedError as failure:
                raise RefusedError(f"{query} was refused: {failure}") from None
            except OutageError as failure:
                requests.remove(request)
                if not (requests and isinstance(failure, _NoRouteError)):
                    raise OutageError(f"{query} failed: {failure}") from None

    def _fetch(self, query: Query, request: dict[str, Any], into: Path) -> str | None:
        reply = self._download(query, request, into)
        status, text = reply.status_code, _beginning(into)
        if status in _NO_SUCH_ROUTE:
            raise _NoRouteError(f"HTTP {status}: {text!r}")
        if status >= 500 or status in _TRY_AGAIN:
            wait = reply.headers.get("retry-after", "")
            raise _PassingError(f"HTTP {status}", float(wait) if wait.isdecimal() else 0)
        if status in (401, 403):
            raise OutageError(f"HTTP {status}: access is refused, as it may be outside Colombia")
        if reply.has_redirect_location:
            raise OutageError(f"HTTP {status}: it has moved to {reply.headers['location']!r}")
        said = None if status not in (200, 400) else _word(query, into, text)
        if said and _NO_DATA.search(fold(said)) and not _FAULT.search(fold(said)):
            return said
        if said:
            raise RefusedError(f"HTTP {status}: {said!r}")
        if status != 200:
            raise OutageError(f"HTTP {status}: {text!r}")
        if said is None:
            raise _PassingError(f"the reply is not the JSON expected: {text[:80]!r}")
        return None

    def _download(self, query: Query, request: dict[str, Any], into: Path) -> httpx.Response:
        deadline = time.monotonic() + self.timeout_seconds * TIMEOUTS_PER_REPLY
        try:
            with (
                httpx.Client(base_url=self.url, timeout=self.timeout_seconds) as client,
                client.stream(**request) as reply,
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


def _beginning(reply: Path) -> str:
    with reply.open("rb") as saved:
        head = saved.read(300)
    try:
        return " ".join(decode_line(head).split())
    except FileError:
        return " ".join(head.decode(errors="replace").split())


def _word(query: Query, reply: Path, text: str) -> str | None:
    """What the service says in place of data. Empty for data, and None for a broken reply."""
    if text and not text.startswith(("<", "{", "[")):
        return text
    try:
        file = JsonFile(file_document(reply))
        if file.errors:
            return file.errors[0]
    except ErrorReplyError as error:
        return error.said
    except FileError:
        return None
    return "" if file.form == ("api_xm" if query.source == "xm" else "records") else None
