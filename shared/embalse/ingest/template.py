"""An empty table for one kind of fact, to be filled in and read back."""

from typing import IO

from embalse.ingest.sources.fact_columns import Column, columns_of
from embalse.wording.language import translate

_HOW = {
    "day": "A day: YYYY-MM-DD.",
    "month": "A month: YYYY-MM.",
    "flag": "TRUE or FALSE.",
    "number": "A number.",
    "whole": "A whole number.",
}
_ROWS_OF_A_SHEET = 1 << 20


def _columns(kind: str) -> list[Column]:
    own = [column for column in columns_of(kind).values() if column.name != "void"]
    return [Column("kind", "text", choices=(kind,), about="It may be left empty."), *own]


def csv_template(kind: str) -> str:
    return ",".join(column.name for column in _columns(kind)) + "\n"


def describe(kind: str) -> list[tuple[str, str]]:
    """Each column, with how to fill it in."""
    return [(column.name, _help(column)) for column in _columns(kind)]


def write_workbook_template(kind: str, file: IO[bytes]) -> None:
    from xlsxwriter import Workbook

    with Workbook(file, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet(kind[:31])
        sheet.freeze_panes(1, 0)
        for at, column in enumerate(_columns(kind)):
            # As text, a code such as 3E10 or 0012 is not turned into a number.
            is_text = column.is_list or column.nature in ("text", "month")
            style = "@" if is_text else "yyyy-mm-dd" if column.nature == "day" else "General"
            width = max(12, len(column.name) + 2)
            sheet.set_column(at, at, width, workbook.add_format({"num_format": style}))
            sheet.write_string(0, at, column.name, workbook.add_format({"bold": column.required}))
            sheet.write_comment(0, at, _help(column))
            if column.choices and not column.is_list:
                choices = {"validate": "list", "source": list(column.choices)}
                sheet.data_validation(1, at, _ROWS_OF_A_SHEET - 1, at, choices)


def _help(column: Column) -> str:
    sentences = ["Required." if column.required else "Optional.", _HOW.get(column.nature, "")]
    if column.choices:
        sentences.append(f"One of: {', '.join(column.choices)}.")
    if column.is_list:
        sentences.append("Separate several with |.")
    if column.name == "hour":
        sentences.append("From 1 to 24. If empty, the value holds in all 24 hours.")
    return " ".join(map(translate, filter(None, [*sentences, column.about])))
