"""`settle`, `load`, `convert` and `template`, as a user runs them."""

import json

from tests.support.files import json_lines, table, write
from tests.support.market import fact, plant
from tools.stack.command import embalse

GOOD = fact("losses", day="2024-02-13", kwh="5")
BAD = fact("losses", day="2024-02-14", kwh="five")


def test_convert_prints_only_facts(tmp_path):
    json_lines(tmp_path / "a.jsonl", BAD, GOOD)
    write(tmp_path / "dDEM0213.TXT", table([["Total", *[1] * 24]]))
    done = embalse("convert", tmp_path, "--year", 2023, expect=1)
    forecast = fact("demand_forecast", day="2023-02-13", kwh=["1000"] * 24)
    assert list(map(json.loads, done.stdout.splitlines())) == [GOOD, forecast]
    assert "a.jsonl:1: kwh: 'five' is not a number" in done.stderr


def test_settle_exports_rejections_with_their_file_and_line(tmp_path):
    json_lines(tmp_path / "plants.jsonl", plant("A", aliases=["ALFA"]))
    rows = [["ALFA", "D", *[10] * 24], ["ALFA", "P", *[79500] * 24], ["BETA", "D", 1, 2]]
    offers = write(tmp_path / "2012/dOFE0304.TXT", table(rows))
    write(tmp_path / "2012/dDEM0304.TXT", table([["Total", *[5] * 24]]))
    embalse("settle", tmp_path, "--out", tmp_path / "out", expect=1)
    assert json.loads((tmp_path / "out/predispatch.jsonl").read_text())["pbp"] == "79.500000"
    rejection = json.loads((tmp_path / "out/rejected.jsonl").read_text())
    assert rejection["source"] == {"file": str(offers), "line": 3}


def test_load_reports_bad_facts_and_conflicts(tmp_path):
    data = tmp_path / "data"
    done = embalse("load", json_lines(tmp_path / "a.jsonl", GOOD), data=data)
    assert done.stdout == "Facts sent: 1. Rejected: 0\nThey are settled\n"
    done = embalse(
        "load", json_lines(tmp_path / "b.jsonl", BAD, GOOD | {"kwh": 6}), data=data, expect=1
    )
    assert "Rejected: 2" in done.stdout
    assert "b.jsonl:1: kwh: 'five'" in done.stderr and "b.jsonl:2: kwh: conflicts" in done.stderr


def test_template_never_overwrites(tmp_path):
    assert embalse("template", "metering").stdout == "kind,plant,day,hour,kwh,version,revision\n"
    mine = write(tmp_path / "a.csv", "mine")
    embalse("template", "metering", "--out", mine, expect=2)
    assert mine.read_text() == "mine"
