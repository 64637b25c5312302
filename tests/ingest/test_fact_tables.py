"""Tables with the contract's field names, and the templates for them."""

import json
from datetime import date
from io import BytesIO

import openpyxl
import pytest

from embalse.facts import parse_fact
from embalse.facts.catalog import fact_kinds
from embalse.ingest.template import csv_template, write_workbook_template
from tests.support.expected import ROOT
from tests.support.files import RAMP, clean, read, table, workbook, write
from tests.support.market import encode, fact, read_facts

DAY = "2024-02-13"


def as_cell(value):
    if isinstance(value, list):
        return '"' + "|".join("" if item is None else str(item) for item in value) + '"'
    return "" if value is None else f'"{value}"'


def test_every_example_reads_the_same_from_the_templates_of_its_kinds(tmp_path):
    files = [*ROOT.glob("examples/*.jsonl"), *ROOT.glob("tests/scenarios/*/facts.jsonl")]
    facts = [item for file in files for item in read_facts(file) if not item.get("void")]
    for kind in {item["kind"] for item in facts}:
        some = [item for item in facts if item["kind"] == kind][:30]
        names = csv_template(kind).strip().split(",")
        rows = [[as_cell(item.get(name)) for name in names] for item in some]
        found = clean(write(tmp_path / "a.csv", table([names, *rows])))
        assert [parse_fact(encode(f)) for f in found.facts] == [parse_fact(encode(f)) for f in some]


def test_every_empty_template_is_recognised(tmp_path):
    for kind in fact_kinds():
        assert "no rows of data" in clean(write(tmp_path / "a.csv", csv_template(kind))).remarks


def test_a_workbook_template_filled_in(tmp_path):
    write_workbook_template("plant", empty := BytesIO())
    book = openpyxl.load_workbook(empty)
    typed = {"plant": 1234, "agent": "G", "technology": "Hydro", "capacity_mw": 19.9}
    typed |= {"commissioned": date(1975, 3, 4), "special_or_new": "sí", "aliases": "A, B; C"}
    for heading in book.active[1]:
        book.active.cell(2, heading.column, typed.get(heading.value))
    book.save(tmp_path / "a.xlsx")
    read_as = {"plant": "1234", "capacity_mw": "19.9", "commissioned": "1975-03-04"}
    read_as |= {"special_or_new": True, "aliases": ["A, B", "C"]}
    assert clean(tmp_path / "a.xlsx").facts == [fact("plant", **typed | read_as)]


def test_kinds_that_share_a_header_are_told_apart_by_name_or_flag(tmp_path):
    text = f"plant,day,mw\nP,{DAY},5\n"
    file = write(tmp_path / "a.csv", text)
    assert "--kind" in read(file).reason
    assert clean(file, kind="availability").facts[0]["kind"] == "availability"
    named = write(tmp_path / "Declared availability 2024.csv", text)
    kinds = [item["kind"] for item in clean(named, file, kind="link_commitment").facts]
    assert kinds == ["declared_availability", "link_commitment"]


def test_a_table_that_lacks_a_column_is_not_taken_for_another_kind(tmp_path):
    text = f"day,cop_per_kwh\n{DAY},5\n"
    named, other = write(tmp_path / "offers.csv", text), write(tmp_path / "plant data.csv", text)
    assert "not that of offer: it lacks plant" in read(named).reason
    assert "not that of offer: it lacks plant" in read(other, kind="offer").reason
    spot = [fact("spot_price", day=DAY, cop_per_kwh="5")]
    assert clean(named, kind="spot_price").facts == spot
    assert "its columns fit" in read(other).reason


@pytest.mark.parametrize(
    "month", ["2024-02", "feb-24", "02/2024", date(2024, 2, 1), "febrero de 2024"]
)
def test_months_and_percentages(tmp_path, month):
    file = workbook(tmp_path / "a.xlsx", a=[["Month", "Effective annual"], [month, "18,78 %"]])
    assert clean(file).facts == [fact("interest_rate", month="2024-02", effective_annual="0.1878")]


def test_a_day_in_24_columns_or_in_one_cell(tmp_path):
    expected = [fact("losses", day=DAY, kwh=[None, *RAMP[1:]])]
    wide = table([["day", *range(1, 25)], [DAY, "", *RAMP[1:]]])
    assert clean(write(tmp_path / "losses.csv", wide)).facts == expected
    listed = f"day;kwh\n{DAY};{json.dumps([None, *map(int, RAMP[1:])])}\n"
    assert clean(write(tmp_path / "losses.csv", listed)).facts == expected


def test_a_total_beside_24_columns_is_not_used(tmp_path):
    rows = [["day", *range(1, 25), "kwh"], [DAY, *RAMP, 2700]]
    found = clean(write(tmp_path / "losses.csv", table(rows)))
    assert found.facts == [fact("losses", day=DAY, kwh=RAMP)]
    assert "not used: the column kwh" in found.remarks


@pytest.mark.parametrize("hours", [[], range(1, 25)])
def test_a_void(tmp_path, hours):
    rows = [["day", "revision", "void", *hours], [DAY, 1, "TRUE", *[""] * len(hours)]]
    file = write(tmp_path / "losses.csv", table(rows))
    assert clean(file).facts == [fact("losses", day=DAY, revision=1, void=True)]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (
            f"plant,day,hora,kwh\nP,{DAY},1,5\n",
            "'hora' is unknown; the nearest known name is 'hour'",
        ),
        (f"plant,day,mwh\nP,{DAY},5\n", "kwh"),
        (f"plant,day,kwh,KWH\nP,{DAY},5,6\n", "twice"),
        (f"plant,day,kwh\n,,MWh\nP,{DAY},5\n", "marked as MWh"),
        (f"plant,day,kwh,mw\nP,{DAY},5,6\n", "mw: unknown field"),
        (
            table([["plant", "day", "hour", "kwh"], *(["P", DAY, h, 5] for h in range(24))]),
            "0 to 23",
        ),
    ],
    ids=range(6),
)
def test_a_header_that_would_be_misread_gives_no_fact(tmp_path, text, reason):
    found = read(write(tmp_path / "metering.csv", text))
    assert found.facts == []
    assert reason in found.reason
