"""Reads the records in some files, whatever their formats."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import cache
from itertools import chain

import msgspec

from embalse.engine.progress import Progress
from embalse.facts.base import Fact
from embalse.facts.editions import Edition, edition_of, key_of
from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.record import Record, Source
from embalse.facts.registry import REGISTRIES
from embalse.ingest.assembly import waiting
from embalse.ingest.assembly.downloads import Downloads
from embalse.ingest.assembly.names import Name, Registry
from embalse.ingest.assembly.operator_facts import OperatorFacts
from embalse.ingest.assembly.plant_list import LISTED_FROM, Mentions, PlantList
from embalse.ingest.assembly.staging import Staging
from embalse.ingest.catalog.series import METERING
from embalse.ingest.errors import NoSeriesError
from embalse.ingest.holdings import PLANT_LIST, Holdings
from embalse.ingest.options import Options
from embalse.ingest.remarks import Remarks
from embalse.ingest.sources.json_lines import (
    holds_results,
    is_json_lines,
    of_kinds,
    read_json_lines,
)
from embalse.ingest.sources.layouts import Stager
from embalse.keys import parts_of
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
        self._mentions: list[tuple[Document, Mentions]] = []
        self._parts: list[Document | tuple[int, int]] = []
        """In order: each file of JSON Lines, and the span of each other file's staged records."""

    def stage(self, documents: Sequence[Document], say: Callable[[str], None]) -> None:
        natures = [self._nature(document) for document in documents]
        alone = natures.count("table") == 1
        stager = Stager(self._options, self._staging, self._remarks, alone, self._mentions)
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
                if _is_skipped(document, error):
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
        staging, holdings = self._staging, self._holdings
        has_series = bool(staging.origins or staging.names or self._mentions)
        # A backfill of JSON Lines is read twice only where its plants may bear on downloads.
        has_history = not has_series and any(holdings.recall([PLANT_LIST, waiting.RECORD]))
        given = list(self._facts_given(*REGISTRIES)) if has_series or has_history else []
        if not (has_series or given):
            yield from self._as_written({})
            return
        downloads = Downloads(holdings, self._remarks)
        listed = self._register(given, downloads)
        codes = self._resolve()
        yield from self._as_written(codes)
        yield from listed
        facts = OperatorFacts(staging, self._registry, downloads, holdings, self._remarks)
        yield from facts.records(codes, self._metered)

    def _as_written(self, codes: Mapping[Name, str]) -> Iterator[Record]:
        for part in self._parts:
            if isinstance(part, Document):
                yield from read_json_lines(part, self._options.encoding)
                continue
            for record, name in self._staging.records(*part):
                if name and codes.get(name, name.written) != name.written:
                    fact = msgspec.json.decode(record.value) | {name.subject: codes[name]}
                    record = Record(msgspec.json.encode(fact), record.source)
                yield record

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
        self._staging.add_record(self._remarks.refusal(document.name, error))

    def _register(self, given: list[tuple[Fact, Source]], downloads: Downloads) -> list[Record]:
        """Takes in every registration in the system or the run, and returns those of the lists."""
        held = ((kind, *one) for kind in REGISTRIES for one in self._holdings.registry(kind))
        stated = ((fact.kind, key_of(fact), edition_of(fact, source)) for fact, source in given)
        listed: dict[str, Edition] = {}
        for kind, key, edition in chain(held, stated):
            code, since = parts_of(key)
            if (kind, since) != ("plant", LISTED_FROM):
                self._registry.admit(kind, key, edition)
            elif code not in listed or edition.rank > listed[code].rank:
                listed[code] = edition
        plant_list = PlantList(self._holdings, self._remarks)
        for document, mentions in self._mentions:
            plant_list.hear(mentions, downloads.downloaded(document)[0])
        named = (name.written for name in self._staging.names if name.subject == "plant")
        return plant_list.register(self._registry, listed, named)

    def _resolve(self) -> dict[Name, str]:
        registry, names = self._registry, self._staging.names
        found = {name: registry.resolve(name) for name in names if name.subject in REGISTRIES}
        unknown = (name for name, code in found.items() if code is None)
        for name in unknown if self._holdings.has_registry else ():
            self._remarks.unknown.setdefault(name.subject, {})[name.written] = registry.near(name)
        return {name: found.get(name) or name.written for name in names}

    def _metered(self) -> set[tuple[str, str]]:
        given = (vars(fact) for fact, _ in self._facts_given(METERING.kind))
        plants = cache(lambda plant: self._registry.resolve(Name("plant", plant)) or plant)
        return {(plants(fact["plant"]), fact["day"].isoformat()) for fact in given}

    def _facts_given(self, *kinds: str) -> Iterator[tuple[Fact, Source]]:
        for record in of_kinds(self._as_written({}), kinds):
            with suppress(BadFactError):
                if (fact := parse_fact(record.value)).kind in kinds:
                    yield fact, record.source


def _is_skipped(document: Document, error: FileError) -> bool:
    """A folder may hold anything. A file that the user named is refused if it is of no use."""
    if isinstance(error, NoSeriesError):
        return not document.asked_for
    is_other = isinstance(error, NotDataError) and not _DATA.fullmatch(document.place.suffix)
    return is_other and not document.asked_for
