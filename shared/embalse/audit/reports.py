"""An answer that can be had as JSON, CSV or a workbook."""

from abc import ABC, abstractmethod

from pydantic import BaseModel

from embalse.audit.translation import translated_sheet
from embalse.tabular.csv_writer import csv_lines
from embalse.tabular.xlsx_writer import Worksheet, workbook


class Report(BaseModel, ABC):
    @abstractmethod
    def sheets(self) -> list[Worksheet]:
        """Its tables. The first is the one that goes in a CSV."""

    def shown_sheets(self) -> list[Worksheet]:
        """In the reader's language."""
        return [translated_sheet(sheet) for sheet in self.sheets()]

    def as_csv(self) -> str:
        main = self.shown_sheets()[0]
        return "".join(csv_lines(main.header, main.rows))

    def as_file(self, extension: str) -> bytes:
        """`json`, `csv` or `xlsx`."""
        if extension == "xlsx":
            return workbook(self.shown_sheets())
        if extension == "csv":
            # Without the byte order mark, Excel reads `Ñ` as two letters.
            return self.as_csv().encode("utf-8-sig")
        return self.model_dump_json().encode()
