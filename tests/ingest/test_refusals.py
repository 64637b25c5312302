"""Files that are past a limit, truncated, or not data; and what a folder may hold besides facts."""

import gc
import json
import os
import struct
import tracemalloc
import zipfile
from datetime import date, timedelta

import pytest

from embalse.errors import UsageError
from tests.support.files import (
    RAMP,
    api_reply,
    clean,
    json_lines,
    read,
    read_paths,
    table,
    workbook,
    write,
)
from tests.support.market import fact

LOSSES = fact("losses", day="2024-02-01", kwh="5")


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("a.csv", b"", "empty"),
        ("a.jsonl", bytes(range(256)) * 20, "binary"),
        ("a.xlsx", b"%PDF-1.7\n", "a PDF"),
        ("a.json", b"<!DOCTYPE html><p>503", "a web page"),
        ("a.csv", b"Dear colleague,\nthe files will follow.\n", "not a data file"),
        ("a.json", b'{"name": "x"}', "not a data file"),
        ("a.json", b'{"status": false, "message": "no such id"}', "no such id"),
        (
            "a.json",
            api_reply("Gene", "Recurso", *[("2024-02-01", "P", RAMP)] * 3)[:-40],
            "truncated",
        ),
        (
            "a.json",
            api_reply("Gene", "Recurso", ("2024-02-01", "P", RAMP))
            + api_reply("DispoReal", "Recurso", ("2024-02-02", "P", RAMP)),
            "replies of DispoReal and Gene",
        ),
        ("a.jsonl", "day,kwh\n" + "2024-02-01,1\n" * 50, "such as CSV: end its name in .csv"),
        ("a.jsonl", f"{LOSSES}\n" * 50, "double quotes"),
        ("a.jsonl", json.dumps([LOSSES] * 50, indent=1)[:-5], "truncated"),
        ("a.json", json.dumps([LOSSES] * 3)[:-5], "truncated"),
        ("a.json", '[{"kind": "losses", "kwh": 1, "kwh": 2}]', "given twice"),
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "truncated"),
        ("losses.csv", "day,kwh,version\n2024-02-01,1,TX2\n2024-02-02,1", "truncated in line 3"),
        ("losses.csv", "day,kwh\n2024-02-01,1\n".encode("utf-16")[:-1], "truncated"),
        ("losses.csv", 'day,kwh,note\n2024-02-01,1,"a\n2024-02-02,1,b\n', "quote"),
        ("losses.csv", "day,kwh\n" + "1" * (2 << 20), "1 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_a_file_is_refused_whole_and_the_others_are_read(tmp_path, name, content, reason):
    found = read(write(tmp_path / name, content), json_lines(tmp_path / "good.jsonl", LOSSES))
    assert found.facts == [LOSSES]
    assert reason in found.reason


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([LOSSES] * 2, indent=1),
        f"[ {json.dumps(LOSSES)}\n, {json.dumps(LOSSES)} ]",
        json.dumps(LOSSES, indent=2) * 2,
        json.dumps(LOSSES).replace(", ", ",\n") * 2,
    ],
)
def test_other_json_that_is_named_as_json_lines_is_read(tmp_path, text):
    assert clean(write(tmp_path / "a.jsonl", text)).facts == [LOSSES] * 2


@pytest.mark.parametrize("bad", ["day,kwh\n", "{\n", "[\n", "oops\n" * 25])
def test_bad_lines_at_the_top_do_not_hold_back_the_good_ones(tmp_path, bad):
    found = read(write(tmp_path / "a.jsonl", bad + f"{json.dumps(LOSSES)}\n" * 2))
    assert (found.facts, len(found.rejections)) == ([LOSSES] * 2, bad.count("\n"))


def test_a_truncated_workbook(tmp_path):
    whole = workbook(tmp_path / "a.xlsx", losses=[["day", "kwh"], ["2024-02-01", 5]])
    assert "truncated" in read(write(whole, whole.read_bytes()[:-200])).reason


def test_the_limit_on_size_holds_packed_or_not(tmp_path):
    sparse = write(tmp_path / "a.jsonl", "")
    os.truncate(sparse, (2 << 30) + 1)
    assert "2 GiB" in read(sparse).reason

    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "")
    packed = bytearray((tmp_path / "a.xlsx").read_bytes())
    struct.pack_into("<I", packed, packed.index(b"PK\1\2") + 24, 3 << 30)
    assert "2 GiB" in read(write(tmp_path / "a.xlsx", bytes(packed))).reason


def test_results_and_other_files_in_a_folder_are_skipped_with_a_remark(tmp_path):
    json_lines(tmp_path / "facts.jsonl", LOSSES)
    result = json_lines(tmp_path / "expected/balance.jsonl", {"account": "a", "amount": "1"})
    json_lines(tmp_path / "out/journal.jsonl")
    write(tmp_path / "README.md", "day,kwh")
    write(tmp_path / "notes.txt", "call XM")
    (tmp_path / "loop").symlink_to(tmp_path)
    found = clean(tmp_path, tmp_path / "facts.jsonl")
    assert found.facts == [LOSSES]
    assert "balance.jsonl and 1 more: skipped: it holds no series we use: results" in found.remarks
    assert "README.md: skipped" in found.remarks and "notes.txt: skipped" in found.remarks
    assert "results of a settlement" in read(result).reason == read(result.parent).reason


def test_an_unreadable_table_in_a_folder_is_rejected(tmp_path):
    json_lines(tmp_path / "facts.jsonl", LOSSES)
    write(tmp_path / "mine.csv", "a,b\n1,2\n")
    assert "not a data file" in read(tmp_path).reason


def test_no_such_path_and_no_file_are_wrong_usage(tmp_path):
    with pytest.raises(UsageError, match="does not exist"):
        read(tmp_path / "absent")
    with pytest.raises(UsageError, match="no file"):
        read(tmp_path)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_memory_is_flat_at_ten_times_the_size(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("embalse.ingest.assembly.operator_facts.DRAFTS_PER_ROUND", 20)

    def peak_bytes(days):
        dates = [str(date(2020, 1, 1) + timedelta(days=n)) for n in range(days)]
        rows = [(day, f"P{n}", "123456") for n in range(40) for day in dates]
        file = tmp_path / f"ObligEnerFirme{suffix}"
        if suffix == ".xlsx":
            workbook(file, a=[("Fecha", "Recurso", "Valor"), *rows])
        elif suffix == ".csv":
            write(
                file,
                table([("Fecha", "Recurso", "Valor", "Nota"), *((*r, "x" * 600) for r in rows)]),
            )
        else:
            write(file, api_reply("ObligEnerFirme", "Recurso", *rows).replace("}", " " * 300 + "}"))
        # Otherwise the peak depends on when a collection happens to run. So garbage counts too.
        gc.disable()
        tracemalloc.start()
        try:
            assert sum(record.refusal is None for record in read_paths([file])) == len(rows)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
            gc.enable()

    usual = peak_bytes(4)
    assert peak_bytes(40) < usual + 400_000
