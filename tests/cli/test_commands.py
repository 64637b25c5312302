"""The commands that read a store, each in a process of its own."""

import csv
import json
import tomllib

import pytest

from embalse.errors import UsageError
from embalse.rules import Rulebook
from embalse_cli.terminal.listing import Query
from tests.support.expected import SCENARIOS, assert_matches, exported
from tests.support.market import read_facts
from tools.stack.command import embalse

EVE = SCENARIOS / "eve"
EXTRA = [
    '{"kind":"metering","plant":"GHOST","day":"2024-10-01","kwh":1}',
    '{"kind":"metering","plant":"HYD1","day":"2024-10-09","kwh":"\\u001b[2J"}',
]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    extra = folder / "extra.jsonl"
    extra.write_text("\n".join(EXTRA))
    embalse("load", EVE / "facts.jsonl", extra, data=folder, expect=1)
    return folder


def test_status_shows_what_waits_and_what_was_rejected(data):
    text = embalse("status", "--wait", data=data).stdout
    assert text.startswith("Caught up") and "GHOST" in text
    assert "extra.jsonl:2: kwh:" in text and "\x1b" not in text
    report = json.loads(embalse("status", "--json", data=data).stdout)
    assert (report["caught_up"], report["rejections"], len(report["waiting"])) == (True, 1, 1)


def test_export_writes_the_results_the_journal_and_the_rejections(data, tmp_path):
    embalse("export", "--out", tmp_path, data=data)
    read = exported(tmp_path)
    assert_matches(EVE / "expected", read)
    assert [entry["sequence"] for entry in read("journal")] == [1, 2, 3, 4, 5, 6, 7]
    assert [rejection["original"] for rejection in read("rejected")] == EXTRA[1:]


def test_show_narrows_by_key_time_and_field(data):
    narrowed = ["eve_delivery", "HYD1", "--from", "2024-11-01", "--where", "interest_days=33"]
    _, *rows = embalse("show", *narrowed, data=data).stdout.splitlines()
    assert [row.split()[-2] for row in rows] == ["269,666,866.21", "41,366,099.53"]
    legs = ["journal", "--where", "account=agent:R1", "--to", "2024-11-30", "--format", "csv"]
    entries = csv.DictReader(embalse("show", *legs, data=data).stdout.splitlines())
    assert [entry["day"] for entry in entries] == ["2024-10-31", "2024-11-30"]


def test_show_compares_figures_as_numbers(market):
    def days(condition):
        rows = Query("eve_delivery", [], [condition], None, None).rows(market.system.books)
        return [row["day"] for row in rows]

    market.settle(*read_facts(EVE / "facts.jsonl"))
    kwh = market.results("eve_delivery")[0]["kwh"]
    assert (
        days(f"kwh={kwh.removesuffix('.000')}") == days(f"kwh={kwh}0") == days(f"kwh={kwh}") != []
    )
    assert days("kwh=1") == []
    with pytest.raises(UsageError, match="kwh: "):
        days("kwh=1,200")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["eve_lots"], "nearest known name is 'eve_lot'"),
        (["eve_lot", "--where", "plnat=A"], "nearest known name is 'plant'"),
        (["eve_lot", "HYD1", "1/10/2024"], "YYYY-MM-DD"),
        (["eve_lot", "--from", "2024-13-45"], "day: "),
    ],
)
def test_show_refuses_what_it_cannot_look_for(arguments, words, data):
    assert words in embalse("show", *arguments, data=data, expect=2).stderr


def test_rules_prints_the_values_of_a_day_as_a_file_of_overrides(tmp_path):
    printed = embalse("rules", "2024-01-01").stdout
    assert Rulebook(printed).id == Rulebook().id
    assert "# CREG 026/2014, art. 7g.iii.2" in printed
    (tmp_path / "rules.toml").write_text("outage_lag_days = [{from = 2025-01-01, value = 7}]")
    printed = embalse("--rules", tmp_path / "rules.toml", "rules", "2025-01-01").stdout
    assert tomllib.loads(printed)["outage_lag_days"] == 7


def test_the_real_month_settles_as_expected(reference_data, tmp_path):
    month = reference_data / "february-2024"
    summary = embalse("settle", month / "facts", "--out", tmp_path).stdout
    assert_matches(month / "expected", exported(tmp_path))
    assert "-142,854,573,230.10" in summary
