"""Reads the records in some files, whatever their formats."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress

import msgspec

from embalse.engine.progress import Progress
from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.record import Record, Source
from embalse.facts.registry import REGISTRIES
from embalse.ingest.assembly.names import Name, Registry
from embalse.ingest.assembly.operator_facts import add_idle_days, operator_facts
from embalse.ingest.assembly.staging import Staging
from embalse.ingest.errors import NoSeriesError
from embalse.ingest.holdings import Holdings
from embalse.ingest.options import Options
from embalse.ingest.remarks import Remarks
from embalse.ingest.sources.json_lines import (
    holds_results,
    is_json_lines,
    of_kinds,
    read_json_lines,
)
from embalse.ingest.sources.layouts import PLANT_LIST, Stager
from embalse.tabular.documents import Document
from embalse.tabular.errors import FileError, NotDataError
from embalse.tabular.sheets import is_workbook, text_head

# In a folder, a file with one of the first endings has to be data. One of the second may be.
_DATA = re.compile(r"\.(jsonl?|ndjson|[ct]sv|xls[xmb]?|ods|zip|gz|7z|rar)", re.IGNORECASE)
_PERHAPS_DATA = re.compile(r"(\.(txt|dat|tx[rf]|tx\d+))?", re.IGNORECASE)
_RESULTS = "results of a settlement, which are not facts"


def read_files(
    documents: Sequence[Document],
    options: Options,
    progress: Progress,
    holdings: Holdings | None = None,
) -> Iterator[Record]:
    """The records in some files. After the last, it tells how they were read."""
    remarks = Remarks()
    yield from progress.reading(read_documents(documents, options, holdings, remarks, progress.say))
    for line in remarks.lines():
        progress.tell(line)


def read_documents(
    documents: Sequence[Document],
    options: Options | None = None,
    holdings: Holdings | None = None,
    remarks: Remarks | None = None,
    say: Callable[[str], None] = lambda progress: None,
) -> Iterator[Record]:
    """Facts as they were written, in order, and then those made from the operator's series.

    A row or a file that cannot be read gives a record with a `refusal`.
    """
    with closing(Staging()) as staging:
        run = _Run(options or Options(), holdings or Holdings(), remarks or Remarks(), staging)
        run.stage(documents, say)
        yield from run.records()


class _Run:
    def __init__(
        self, options: Options, holdings: Holdings, remarks: Remarks, staging: Staging
    ) -> None:
        self._options, self._holdings, self._remarks = options, holdings, remarks
        self._staging = staging
        self._registry = Registry()
        self._parts: list[Document | tuple[int, int]] = []
        """In order: each file of JSON Lines, and the span of each other file's staged records."""

    def stage(self, documents: Sequence[Document], say: Callable[[str], None]) -> None:
        natures = [self._nature(document) for document in documents]
        alone = natures.count("table") == 1
        stager = Stager(self._options, self._staging, self._registry, self._remarks, alone)
        skipped = []
        for document, nature in zip(documents, natures, strict=True):
            if nature == "lines":
                self._parts.append(document)
                continue
            say(f"Reading {document.name}")
            before = self._staging.size()
            try:
                if isinstance(nature, FileError):
                    raise nature
                stager.stage(document)
            except FileError as error:
                if _is_skipped(document, error, has_company=len(documents) > 1):
                    skipped.append((document, error))
                else:
                    self._refuse(document, error)
            self._parts.append((before, self._staging.size()))
        # A folder of the operator's other series is no mistake. One with no data at all is.
        is_futile = len(skipped) == len(documents) and not any(
            isinstance(reason, NoSeriesError) and reason.holds != _RESULTS for _, reason in skipped
        )
        for document, reason in skipped:
            if is_futile:
                self._refuse(document, reason)
            else:
                self._remarks.note(document.name, f"skipped: {reason}")
        if is_futile:
            self._parts = [(0, self._staging.size())]

    def records(self) -> Iterator[Record]:
        codes = self._resolve() if self._staging.names else {}
        for part in self._parts:
            if isinstance(part, Document):
                yield from read_json_lines(part, self._options.encoding)
                continue
            for record, name in self._staging.records(*part):
                if name and codes[name] != name.written:
                    fact = msgspec.json.decode(record.value) | {name.subject: codes[name]}
                    record = Record(msgspec.json.encode(fact), record.source)
                yield record
        self._staging.set_codes(codes)
        in_use = {(name.subject, code) for name, code in codes.items()} | self._registry.codes()
        aliases = {name for name in codes if (name.subject, name.written) not in in_use}
        staging, holdings = self._staging, self._holdings
        yield from operator_facts(staging, holdings, aliases, self._remarks)

    def _nature(self, document: Document) -> str | FileError:
        """`lines`, `table`, or why it is neither."""
        suffix = document.place.suffix
        try:
            if not (
                document.asked_for or _DATA.fullmatch(suffix) or _PERHAPS_DATA.fullmatch(suffix)
            ):
                raise NotDataError("not a data file, going by its name")
            if is_workbook(document):
                return "table"
            head = text_head(document)
            if holds_results(document, head):
                raise NoSeriesError(_RESULTS)
            if not is_json_lines(document, head):
                return "table"
        except FileError as error:
            return error
        if not head:
            self._remarks.note(document.name, "warning: the file is empty")
        return "lines"

    def _refuse(self, document: Document, error: FileError) -> None:
        self._staging.add_record(Record(b"", Source(document.name, error.line), str(error)))

    def _resolve(self) -> dict[Name, str]:
        """The code for each staged name, going by every registration in the system or the run."""
        registry, staging = self._registry, self._staging
        for kind in REGISTRIES:
            for key, edition in self._holdings.registry(kind):
                registry.admit(kind, key, edition)
        for record in self._given(*REGISTRIES):
            with suppress(BadFactError):
                registry.learn(parse_fact(record.value), record.source)
        found = {n: registry.resolve(n) for n in staging.names if n.subject in REGISTRIES}
        for name in (name for name, code in found.items() if code is None):
            self._remarks.unknown.setdefault(name.subject, {})[name.written] = registry.near(name)
        add_idle_days(staging, {name: code for name, code in found.items() if code}, self._remarks)
        return {name: found.get(name) or name.written for name in staging.names}

    def _given(self, *kinds: str) -> Iterator[Record]:
        for part in self._parts:
            if isinstance(part, Document):
                yield from of_kinds(read_json_lines(part, self._options.encoding), kinds)
            else:
                yield from of_kinds((record for record, _ in self._staging.records(*part)), kinds)


def _is_skipped(document: Document, error: FileError, has_company: bool) -> bool:
    """A folder may hold anything. A file that the user named is refused if it is of no use."""
    if isinstance(error, NoSeriesError):
        return not document.asked_for or (error.holds == PLANT_LIST and has_company)
    is_other = isinstance(error, NotDataError) and not _DATA.fullmatch(document.place.suffix)
    return is_other and not document.asked_for
