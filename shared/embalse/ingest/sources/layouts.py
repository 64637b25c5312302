"""Recognises a file by its content and name, and stages what it holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

from embalse.facts.record import Record, Source
from embalse.ingest.assembly.plant_list import Mentions
from embalse.ingest.assembly.staging import Staging
from embalse.ingest.catalog.series import Series
from embalse.ingest.catalog.titles import identify
from embalse.ingest.errors import ErrorReplyError, NoSeriesError
from embalse.ingest.options import Options
from embalse.ingest.remarks import Remarks, some
from embalse.ingest.sources.asic import is_asic, read_asic
from embalse.ingest.sources.collector import Collector
from embalse.ingest.sources.dispatch import dispatch_reader
from embalse.ingest.sources.fact_tables import is_fact_table, read_fact_table
from embalse.ingest.sources.json_files import JsonFile
from embalse.ingest.sources.operator_tables import is_dated, is_operator_table, read_operator_table
from embalse.ingest.sources.plant_lists import is_plant_list, read_plant_list
from embalse.tabular.documents import Document
from embalse.tabular.errors import FileError, NotDataError
from embalse.tabular.rows import Sheet
from embalse.tabular.sheets import is_workbook, read_sheets, text_head
from embalse.tabular.table import Table, find_table

_JSON = re.compile(rb'\{\s*["}]|(\[\s*)+[{\]]')
_OF_ASIC = re.compile(r"\.tx([rf]|\d+)(\.(csv|txt|xlsx?))?$", re.IGNORECASE)
_ASIC_NAME = re.compile(r"[a-z_]+", re.IGNORECASE)


def _refuse_catalogue(table: Table, out: Collector) -> None:
    raise NoSeriesError("API XM's catalogue of metrics")


_LAYOUTS: list[tuple[Callable[[list[str]], bool], Callable[[Table, Collector], None]]] = [
    (is_asic, read_asic),
    (is_plant_list, read_plant_list),
    (lambda headings: "metricid" in headings or "valuesmetricid" in headings, _refuse_catalogue),
    (is_fact_table, read_fact_table),
    (is_operator_table, read_operator_table),
]


@dataclass
class Stager:
    options: Options
    staging: Staging
    remarks: Remarks
    alone: bool
    """There is one file to stage, so a flag must be meant for it."""
    mentions: list[tuple[Document, Mentions]] = field(default_factory=list)
    """What the files say of plants."""

    def stage(self, document: Document) -> None:
        """Raises FileError, having staged nothing, if no part of the file can be read."""
        if is_workbook(document):
            self._stage_workbook(read_sheets(document))
        elif not _JSON.match(text_head(document)):
            self._stage_sheet(read_sheets(document, self.options.encoding)[0])
        elif (file := JsonFile(document, self.options.encoding)).form == "facts":
            with self.staging.all_or_nothing():
                for record in file.facts():
                    self.staging.add_record(record)
        else:
            self._stage_replies(file, document)

    def _stage_replies(self, file: JsonFile, document: Document) -> None:
        errors, sheets = [ErrorReplyError(said) for said in file.errors], file.sheets()
        if errors and not sheets:
            raise errors[0]
        if len(sheets) > 1:
            self._stage_workbook(sheets)
        elif sheets:
            self._stage_sheet(sheets[0])
        else:
            self.remarks.note(document.name, "it has no rows of data")
        for error in errors:
            reason = f"one of its replies is an error, so some days may be absent: {error.said}"
            self.staging.add_record(Record(b"", Source(document.name, 1), reason))

    def _stage_workbook(self, sheets: list[Sheet]) -> None:
        faults: dict[str, FileError] = {}
        for sheet in sheets:
            try:
                self._stage_sheet(sheet)
            except FileError as error:
                faults[sheet.name] = error
        harmless = (NoSeriesError, NotDataError)
        unused = [f.holds for f in faults.values() if isinstance(f, NoSeriesError)]
        if len(faults) == len(sheets) and all(isinstance(f, harmless) for f in faults.values()):
            if unused:
                raise NoSeriesError(some(unused))
            raise next(iter(faults.values()), NotDataError("the workbook has no sheet"))
        for sheet in sheets:
            fault = faults.get(sheet.name)
            if isinstance(fault, harmless):
                holds = fault.holds if isinstance(fault, NoSeriesError) else f"sheet {sheet.name}"
                self.remarks.unused.setdefault(sheet.document.name, {})[holds] = None
            elif fault:
                self.staging.add_record(self.remarks.refusal(sheet.source, fault))

    def _stage_sheet(self, sheet: Sheet) -> None:
        out = Collector(sheet, self.options, self.staging, self.alone)
        with self.staging.all_or_nothing():
            table = find_table(sheet, self.options, _layout_of)
            _check_is_not_of_asic(sheet, table)
            if table and (read := _layout_of(table.headings)):
                read(table, out)
            elif read_headless := dispatch_reader(sheet):
                read_headless(out)
            elif table := find_table(sheet, self.options, is_dated):
                read_operator_table(table, out)
            else:
                begins = "".join(row.original().decode() for row in islice(sheet.rows(), 1))
                raise NotDataError(
                    "not a data file that we know: it has no header of facts (see `embalse "
                    f"template`), nor a layout of the operator. It begins {begins[:60]!r}"
                )
            out.pass_over(*table.passed_over if table else ())
            out.finish(self.remarks)
        if out.plants.rows or out.plants.clues:
            self.mentions.append((sheet.document, out.plants))


def _check_is_not_of_asic(sheet: Sheet, table: Table | None) -> None:
    """The ASIC has scores of kinds of file. No flag or likeness makes one of the others ours."""
    name = sheet.document.place.name
    if not _OF_ASIC.search(name) or isinstance(identify(name.partition(".")[0]), Series):
        return
    kind = found[0].lower() if (found := _ASIC_NAME.match(name)) else ""
    headings = table.headings if table else []
    if kind.startswith(("trsd", "adem", "preofe")):
        return
    if not is_asic(headings) or ("configuracion" in headings and "concepto" not in headings):
        raise NoSeriesError("a file of the ASIC other than trsd, adem and preofe")


def _layout_of(headings: list[str]) -> Callable[[Table, Collector], None] | None:
    return next((read for fits, read in _LAYOUTS if fits(headings)), None)
