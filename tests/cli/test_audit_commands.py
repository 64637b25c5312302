import json
import os
import tomllib

import openpyxl
import pytest
from typer.testing import CliRunner

from embalse.engine.topology import topology
from embalse.transport.embedded.folder import visit
from embalse_cli.app import app
from tests.support.audit import dearer_hour, grid
from tests.support.spanish import english_in
from tools.stack.command import embalse, environment


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in this process, on a durable store that holds one day of losses."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.environ", environment(data=tmp_path / "data"))
    (tmp_path / "day.jsonl").write_text("\n".join(map(json.dumps, grid("2024-02-01"))))
    (tmp_path / "late.jsonl").write_text(json.dumps(dearer_hour("2024-02-01")))

    def command(line, expect=0):
        done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert done.exit_code == expect, done.output
        return done.stdout

    command("load day.jsonl")
    return command


def test_from_a_close_to_its_correction(run, tmp_path):
    assert "is now closed as TXR, at journal position 1" in run("close 2024-02 --version TXR")
    frozen = run("statement T1 2024-02 --version TXR")
    assert "-3,000.00" in run("what-if late.jsonl")
    run("load late.jsonl")
    assert "was already closed" in run("close 2024-02 --version TXR")
    assert run("statement T1 2024-02 --version TXR") == frozen
    assert "-18,000.00" in frozen
    assert ",-21000.00,COP," in run("statement T1 2024-02 --format csv")
    assert "agent:T1,-18000.00,COP" in run("balances --position 1 --format csv")
    assert "late.jsonl:1" in run("diff 2024-02 TXR")
    assert "adjusts J000000001" in run("explain entry J000000002")
    assert (
        json.loads(run("explain loss_settlement 2024-02-01 5 --json"))["result"]["cop"] == "5000.00"
    )
    assert "TXR" in run("closes")

    (tmp_path / "theirs.csv").write_text("day,cop,hours_valued\n2024-02-01,24000,24\n")
    assert "-4,000.00" in run("reconcile theirs.csv", expect=1)
    assert openpyxl.load_workbook("differences.xlsx").sheetnames == ["Differences", "Explanations"]
    run("reconcile theirs.csv --tolerance 4000")
    run("export --out tables --format csv")
    assert "agent:T1,-3000.00,COP,J000000001" in (tmp_path / "tables/journal.csv").read_text()
    assert "compared: 2. Differences: 1." in run("claim T1 2024-02 theirs.csv")
    assert openpyxl.load_workbook("claim.xlsx").sheetnames[0] == "Claim"
    assert "figures are missing" in run("claim T1 2024-02 --out claim.csv")
    assert ",-21000.00,missing,missing,COP," in (tmp_path / "claim.csv").read_text()


def test_verify_exits_1_and_names_the_entry(run, tmp_path):
    run("verify")
    with visit(tmp_path / "data", topology()) as system:
        forged = system.books.entry(1).replace(b"-18000.00", b"-17000.00")
        system.store.redis.lset(system.store.journal, 0, forged)
    done = embalse("verify", expect=1, data=tmp_path / "data")
    assert "J000000001: its content does not match its hash" in done.stderr


def test_people_can_be_answered_in_spanish_and_programs_never_are(run, tmp_path):
    (tmp_path / "theirs.csv").write_text("day,hour,cop\n2024-02-01,5,1\n")
    reconcile = "reconcile theirs.csv --kind loss_settlement --out differences.json"
    machine = ["explain entry 1 --json", "statement T1 2024-02 --format json", "convert day.jsonl"]
    english = [*map(run, machine)]
    run(reconcile, expect=1)
    differences = (tmp_path / "differences.json").read_text()
    assert "exceso × precio de bolsa" in run("explain loss_settlement 2024-02-01 5 --lang es")
    os.environ["EMBALSE_LANG"] = "es_CO.UTF-8"
    statement = run("statement T1 2024-02")
    assert statement.startswith("Estado de cuenta de T1, febrero de 2024\n")
    assert "-18.000,00" in statement
    assert "Cifras comparadas: 1. Diferencias: 1." in run(reconcile, expect=1)
    assert english_in(run("verify").splitlines() + run("status").splitlines()) == []
    assert tomllib.loads(run("rules")) == tomllib.loads(run("rules --lang=en"))
    assert [run(f"{line} --lang es") for line in machine] == english
    run(f"{reconcile} --lang es", expect=1)
    assert (tmp_path / "differences.json").read_text() == differences


def test_a_failure_is_told_in_the_language_asked_for():
    refused = embalse("explain", "eve_lot", "--lang", "es", expect=2).stderr
    assert refused == "embalse: indique la clave completa: embalse explain eve_lot PLANT DAY\n"
    assert "--lang: 'fr' is not one of: en, es" in embalse("rules", "--lang", "fr", expect=2).stderr
