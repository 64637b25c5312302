"""Loads the files of one upload, and gives an account of each."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from threading import Lock
from typing import IO

import msgspec
from pydantic import BaseModel, Field

from embalse.audit.errors import BusyError, storable
from embalse.audit.moments import Patience
from embalse.audit.statements import closes
from embalse.engine.system import System
from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.record import Record
from embalse.ingest.files import read_documents
from embalse.ingest.holdings import SystemHoldings
from embalse.ingest.load import Load
from embalse.ingest.options import Options
from embalse.ingest.remarks import Remarks
from embalse.tabular.documents import Document
from embalse_gateway.access import Caller
from embalse_gateway.bodies import OPERATORS_ONLY
from embalse_gateway.work import Tracker

WAIT_SECONDS = 60

one_load = Lock()
"""A load reads the record of downloads and then writes it, so two must not overlap."""

_RESERVED = "this name is kept for facts that come from no file: rename it"


class FactsRead(BaseModel):
    kind: str
    facts: int = 0
    first_day: str | None = None
    last_day: str | None = None


class FileRead(BaseModel):
    number: int = Field(description="Its place in the upload, from 1.")
    name: str
    read: list[FactsRead] = Field(default=[], description="Empty if it gave no fact.")
    rejected: int = 0
    reason: str | None = Field(default=None, description="Of its first rejection.")


class SeriesRead(BaseModel):
    series: str = Field(description="The operator's name for it.")
    kind: str
    facts: int


class Ambiguity(BaseModel):
    parameter: str = Field(description="The query parameter that answers it.")
    choices: list[str] = Field(description="Empty for `year` and `encoding`.")
    example: str | None = Field(description="A cell that is in doubt.")
    reason: str
    files: list[str]
    only: str = Field(description="Send this too, so that the answer is for these files alone.")


class Account(BaseModel):
    accepted: int = Field(description="Valid facts. Without `wait`, a conflict is found later.")
    rejected: int
    files: list[FileRead]
    series: list[SeriesRead]
    questions: list[Ambiguity] = Field(description="Nothing was taken of the sheets that ask.")
    unknown: dict[str, int] = Field(description="How many names of each registry are not in it.")
    remarks: list[str]
    settled: bool = Field(description="Whether the results already reflect it.")
    held: int | None = Field(description="How many of its facts are held, once settled.")


class Upload:
    def __init__(self, caller: Caller, tracker: Tracker, files: dict[int, Document]) -> None:
        self._is_operator = caller.role == "operator"
        self._tracker = tracker
        self._documents = [replace(d, opener=partial(self._open, d)) for d in files.values()]
        self._files = {d.name: FileRead(number=n, name=d.name) for n, d in files.items()}
        self._remarks = Remarks()
        self._questions: dict[tuple[object, ...], Ambiguity] = {}
        self._is_staged = False

    def load(self, system: System, options: Options, wait: bool) -> Account:
        tracker, remarks, sent = self._tracker, self._remarks, Load(self._tracker)
        tracker.patience, settled = Patience(WAIT_SECONDS), False
        tracker.at("queued")
        with one_load, suppress(BusyError):
            holdings = SystemHoldings(system, tracker)
            records = read_documents(self._documents, options, holdings, remarks)
            settled = sent.send(system, tracker.reading(self._noted(records)), wait)
        series = [SeriesRead(series=s, kind=k, facts=n) for (s, k), n in remarks.facts.items()]
        unknown = {registry: len(names) for registry, names in remarks.unknown.items()}
        remarks.facts.clear()
        remarks.unknown.clear()
        # A writer may not read the books, which the later remarks are about.
        told = [*tracker.told, *sent.remarks] if self._is_operator else []
        return Account(
            accepted=sent.passed,
            rejected=sent.rejected,
            files=list(self._files.values()),
            series=series,
            questions=list(self._questions.values()),
            unknown=unknown,
            remarks=[storable(line) for line in (*remarks.lines(), *told)],
            settled=settled,
            held=sent.held if settled and self._is_operator else None,
        )

    def _open(self, document: Document) -> IO[bytes]:
        if not self._is_staged:
            self._tracker.at("reading", file=document.name)
        return document.opener()

    def _noted(self, records: Iterable[Record]) -> Iterator[Record]:
        for record in records:
            self._is_staged = True
            file = self._file_of(record.source.name)
            if file and record.refusal and record.source in self._remarks.questions:
                self._ask(file, record)
            else:
                yield self._tally(file or FileRead(number=0, name=""), record)

    def _file_of(self, source: str) -> FileRead | None:
        """A sheet's source is `file[sheet]`. What waited from an earlier load is of no file."""
        return self._files.get(source) or self._files.get(source.rpartition("[")[0])

    def _tally(self, file: FileRead, record: Record) -> Record:
        reason = record.refusal
        try:
            fact = None if reason else parse_fact(record.value)
        except BadFactError as error:
            fact, reason = None, str(error)
        if fact and (reason := self._forbidden(fact.kind, record)):
            fact, record = None, msgspec.structs.replace(record, refusal=reason)
        if fact is None:
            file.rejected += 1
            file.reason = file.reason or storable(f"{record.source}: {reason}")
            return record
        read = next((one for one in file.read if one.kind == fact.kind), None)
        if read is None:
            file.read.append(read := FactsRead(kind=fact.kind))
        read.facts += 1
        if day := str(getattr(fact, "day", "")):
            read.first_day = min(day, read.first_day or day)
            read.last_day = max(day, read.last_day or day)
        return record

    def _forbidden(self, kind: str, record: Record) -> str | None:
        """The sender names the source here, and a close is known to be ours by its source."""
        if record.source.name == closes.SOURCE.name or record.source.name.startswith("api:"):
            return _RESERVED
        return OPERATORS_ONLY if kind == "acceptance" and not self._is_operator else None

    def _ask(self, file: FileRead, record: Record) -> None:
        """The files of one folder are taken to share their notation, and not their contents."""
        flag, choices, example = self._remarks.questions[record.source]
        scope = file.name if flag in ("metric", "kind") else PurePath(file.name).parent
        new = Ambiguity(
            parameter=flag,
            choices=list(choices),
            example=example,
            reason=storable(str(record.refusal)),
            files=[],
            only="",
        )
        question = self._questions.setdefault((flag, scope), new)
        if file.name not in question.files[-1:]:
            question.files.append(file.name)
            question.only = _extended(question.only, file.number)


def _extended(spans: str, number: int) -> str:
    """`1,3-5` and 6 give `1,3-6`."""
    *earlier, last = spans.split(",")
    if last and int(last.rpartition("-")[2]) == number - 1:
        return ",".join([*earlier, f"{last.partition('-')[0]}-{number}"])
    return f"{spans},{number}".lstrip(",")


def chosen(documents: Sequence[Document], spans: str | None) -> dict[int, Document]:
    """The files that `only` names, by their numbers."""
    ends = [[int(end) for end in span.split("-")] for span in spans.split(",")] if spans else []
    return {
        number: document
        for number, document in enumerate(documents, start=1)
        if not ends or any(span[0] <= number <= span[-1] for span in ends)
    }
