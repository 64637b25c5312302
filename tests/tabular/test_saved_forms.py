"""Files as people save them give the facts of a clean file, or a message that names the cause."""

import codecs
import json
import zipfile
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from embalse.errors import UsageError
from embalse.ingest.options import Options
from embalse.ingest.overrides import read_rulebook
from embalse.rules import Rulebook
from embalse.tabular.notation import Notation
from embalse.tabular.text import BLOCK_BYTES
from tests.support.files import FROM_ZERO, RAMP, api_reply, clean, read, table, workbook, write
from tests.support.market import fact

FACTS = [
    fact("metering", plant="PEÑOL", day="2024-02-01", kwh="1234.5"),
    fact("metering", plant="URRÁ", day="2024-02-13", kwh="2345.678"),
]
ROWS = [list(FACTS[0]), *(list(item.values()) for item in FACTS)]
WIDE = [
    ["Fecha", "Recurso", *FROM_ZERO],
    *([f["day"], f["plant"], *[f["kwh"]] * 24] for f in FACTS),
]
SAMPLES = {
    "facts.csv": table(ROWS),
    "facts.jsonl": "".join(json.dumps(item, ensure_ascii=False) + "\n" for item in FACTS),
    "facts.json": json.dumps(FACTS, indent=1, ensure_ascii=False),
    "Generacion.csv": table(WIDE),
    "reply.json": api_reply("Gene", "Recurso", ("2024-02-01", "PEÑOL", RAMP)),
    "dOFE20240201.txt": table([["PEÑOL", "D", *RAMP]]),
}
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "two encodings": lambda text: text.encode().replace("Ñ".encode(), b"\xd1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
}


def respelled(rows, old, new):
    return [
        [new.get(cell, cell) if old is None else cell.replace(old, new) for cell in row]
        for row in rows
    ]


def dated(first, second):
    return lambda rows: table(
        respelled(rows, None, {"2024-02-01": first, "2024-02-13": second}), ";"
    )


def figured(first, second):
    return lambda rows: table(respelled(rows, None, {"1234.5": first, "2345.678": second}), ";")


LAID_OUT = {
    "tabs": lambda rows: table(rows, "\t"),
    "declared separator": lambda rows: "sep=;\n" + table(rows, ";"),
    "padded": lambda rows: table(rows, " , "),
    "quoted": lambda rows: table([[f'"{cell}"' for cell in row] for row in rows]),
    "capitals": lambda rows: table([[cell.upper() for cell in row] for row in rows]),
    "reversed": lambda rows: table([row[::-1] for row in rows]),
    "offset": lambda rows: table([["", *row, ""] for row in rows], ";"),
    "titles": lambda rows: "Informe, mensual, v1.2\nFecha:;2024-03-01\n;;\n" + table(rows, ";"),
    "total": lambda rows: table([*rows, ["Total", *[""] * (len(rows[0]) - 2), "3580.178"]]),
    "bare total": lambda rows: table([*rows, [*[""] * (len(rows[0]) - 1), "3580.178"]]),
    "stray cells": lambda rows: table([rows[0], [*rows[1], "", "ojo"], rows[2], ["Fuente: XM"]]),
    "header again": lambda rows: table([rows[0], rows[1], rows[0], rows[2]]),
    "decimal commas": figured("1234,5", "2345,678"),
    "thousands points": figured("1.234,50", "2.345,678"),
    "thousands commas": figured("1,234.5", "2,345.678"),
    "thousands spaces": figured("1\xa0234,5", "2 345,678"),
    "exponents": figured("1,2345E+03", "2.345678e3"),
    "day first": dated("1/02/2024", "13/02/2024"),
    "month first": dated("2/1/24", "2/13/24"),
    "spanish months": dated("1-feb.-24", "martes, 13 de febrero de 2024"),
    "midnight": dated("2024/02/01 0:00", "13.02.2024 12:00:00 a. m."),
    "serial numbers": dated("45323", "45335"),
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("form", SAVED)
def test_encodings_and_line_ends(tmp_path, name, form):
    expected = clean(write(tmp_path / "clean" / name, SAMPLES[name])).facts
    assert expected[0]["plant"] == "PEÑOL"
    assert clean(write(tmp_path / name, SAVED[form](SAMPLES[name]))).facts == expected


@pytest.mark.parametrize("form", SAVED)
def test_the_rulebook_too(tmp_path, form):
    text = "# Según PEÑOL\noutage_lag_days = 12\n"
    assert read_rulebook(write(tmp_path / "r.toml", SAVED[form](text))).id == Rulebook(text).id


@pytest.mark.parametrize("form", LAID_OUT)
def test_layouts_numbers_and_dates(tmp_path, form):
    assert clean(write(tmp_path / "a.csv", LAID_OUT[form](ROWS))).facts == FACTS
    hourly = [item | {"kwh": [item["kwh"]] * 24} for item in FACTS]
    assert clean(write(tmp_path / "Generacion.csv", LAID_OUT[form](WIDE))).facts == hourly


@given(
    st.decimals(-(10**13), 10**13, places=3) | st.decimals(0, 10**4, places=3),
    st.sampled_from([".,", ",.", ", ", ". ", ".'", ",", "."]),
)
def test_any_grouped_number_is_read_back(number, marks):
    text = f"{number:,f}".translate({ord("."): marks[0], ord(","): marks[1:]})
    notation = Notation(_SheetOfNothing(), Options(decimal_mark=marks[0]))
    assert notation.number(text) == Decimal(number)


class _SheetOfNothing:
    decimal_mark = None
    rows = list


@pytest.mark.parametrize(
    ("cells", "flag", "option", "read_as"),
    [
        ("2024-02-01;1.234", "--decimal", {"decimal_mark": ","}, {"kwh": "1234"}),
        ("2024-02-01;1.234", "--decimal", {"decimal_mark": "."}, {"kwh": "1.234"}),
        ("2024-02-01;1,234", "--decimal", {"decimal_mark": ","}, {"kwh": "1.234"}),
        ("01/02/2024;5", "--dates", {"day_first": True}, {"day": "2024-02-01"}),
        ("01/02/2024;5", "--dates", {"day_first": False}, {"day": "2024-01-02"}),
    ],
)
def test_what_is_ambiguous_refuses_the_file_and_names_the_flag(
    tmp_path, cells, flag, option, read_as
):
    file = write(tmp_path / "losses.csv", f"day;kwh\n2024-03-01;7\n{cells}\n")
    found = read(file)
    assert found.facts == []
    assert "ambiguous" in found.reason and flag in found.reason
    assert read_as.items() <= clean(file, **option).facts[1].items()


def test_other_cells_settle_a_doubt_unless_they_disagree(tmp_path):
    text = "day;kwh\n01/02/2024;1.234\n13/02/2024;0,5\n"
    file = write(tmp_path / "losses.csv", text)
    assert clean(file, day_first=False, decimal_mark=".").facts[0] == fact(
        "losses", day="2024-02-01", kwh="1234"
    )
    assert "disagree" in read(write(file, text + "14/02/2024;0.5\n")).reason


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("2024-02-02,12,5", "more cells than the header"),
        ("2024-02-02,NaN", "'NaN' is not a number"),
        ("2024-02-02,1.2.3", "is not a number"),
        ("2024-02-02,1e999", "too large"),
        ("2024-02-30,1", "is not a date"),
        ("2024-02-02 05:00,1", "has a time of day"),
        ("ayer,1", "is not a date"),
        ("2024-02-02,", "kwh: this field is required"),
    ],
)
def test_a_bad_row_is_rejected_with_its_line_and_the_rest_is_read(tmp_path, row, reason):
    found = read(write(tmp_path / "losses.csv", f"day,kwh\n\n{row}\n2024-02-03,1\n"))
    assert len(found.facts) == 1
    assert found.rejections[0][0] == 3 and reason in found.reason


def test_another_code_page_is_not_taken_for_windows_1252(tmp_path):
    file = write(tmp_path / "a.csv", table(ROWS).encode("cp850"))
    assert "--encoding" in read(file).reason
    assert clean(file, encoding="cp850").facts == FACTS
    with pytest.raises(UsageError, match="not UTF-8"):
        read_rulebook(write(tmp_path / "r.toml", "# Правила".encode("cp1251")))


def test_lines_keep_their_numbers_across_blocks(tmp_path):
    line = json.dumps(FACTS[0]).encode()
    text = line.ljust(BLOCK_BYTES - 1) + b"\r\n" + b"x" * (3 << 20) + b"\r\n\xff\r\n" + line
    found = read(write(tmp_path / "a.jsonl", text))
    assert found.facts == [FACTS[0]] * 2
    assert [line for line, _ in found.rejections] == [2, 3]
    assert "1 MiB" in found.rejections[0][1]


def test_a_zipped_folder_with_a_workbook_and_litter(tmp_path):
    book = workbook(tmp_path / "b.xlsx", Hoja1=ROWS)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(book, "data/b.xlsx")
        archive.writestr("data/2012/dOFE0304.TXT", SAMPLES["dOFE20240201.txt"])
        archive.writestr("__MACOSX/data/._b.xlsx", b"\0\5")
        archive.writestr("data/~$b.xlsx", b"\0\5")
    found = clean(tmp_path / "a.zip")
    assert found.facts[:2] == FACTS
    assert [item["day"] for item in found.facts[2:]] == ["2012-03-04"]
