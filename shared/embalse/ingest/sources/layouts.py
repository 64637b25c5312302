"""Recognises a file by its content and name, and stages what it holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from embalse.facts.record import Record, Source
from embalse.ingest.assembly.names import Registry
from embalse.ingest.assembly.staging import Staging
from embalse.ingest.errors import NoSeriesError
from embalse.ingest.options import Options
from embalse.ingest.remarks import Remarks
from embalse.ingest.sources.asic import is_asic, read_asic
from embalse.ingest.sources.collector import Collector
from embalse.ingest.sources.dispatch import dispatch_reader
from embalse.ingest.sources.fact_tables import is_fact_table, read_fact_table
from embalse.ingest.sources.json_files import JsonFile
from embalse.ingest.sources.operator_headings import is_plant_list, read_plant_list
from embalse.ingest.sources.operator_tables import is_dated, is_operator_table, read_operator_table
from embalse.tabular.documents import Document
from embalse.tabular.errors import FileError, NotDataError
from embalse.tabular.rows import Sheet
from embalse.tabular.sheets import is_workbook, read_sheets, text_head
from embalse.tabular.table import Table, find_table

PLANT_LIST = "a list of plants, whose names serve to read other files in the same command"

_JSON = re.compile(rb'\{\s*["}]|\[\s*[{\]]')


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
    registry: Registry
    remarks: Remarks
    alone: bool
    """There is one file to stage, so a flag must be meant for it."""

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
        elif next((sheet := file.sheet()).rows(), None):
            self._stage_sheet(sheet)
        else:
            self.remarks.note(document.name, "it has no rows of data")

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
                raise NoSeriesError(", ".join(unused))
            raise next(iter(faults.values()), NotDataError("the workbook has no sheet"))
        for sheet in sheets:
            fault = faults.get(sheet.name)
            if isinstance(fault, harmless):
                holds = fault.holds if isinstance(fault, NoSeriesError) else f"sheet {sheet.name}"
                self.remarks.unused.setdefault(sheet.document.name, {})[holds] = None
            elif fault:
                self.staging.add_record(Record(b"", Source(sheet.source, fault.line), str(fault)))

    def _stage_sheet(self, sheet: Sheet) -> None:
        out = Collector(sheet, self.options, self.staging, self.alone)
        with self.staging.all_or_nothing():
            table = find_table(sheet, self.options, _layout_of)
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
        for code, name in out.listed:
            self.registry.list_plant(code, name)
        if out.listed:
            raise NoSeriesError(PLANT_LIST)


def _layout_of(headings: list[str]) -> Callable[[Table, Collector], None] | None:
    return next((read for fits, read in _LAYOUTS if fits(headings)), None)
