"""What every command owes its user, whatever the shell, the locale or the fault."""

import os
import shutil
import subprocess
import sys
from contextlib import nullcontext

import pytest
from typer.testing import CliRunner

from embalse.audit.errors import BusyError
from embalse.audit.export import export
from embalse.errors import UsageError
from embalse.transport.embedded.streams import EmbeddedSystem
from embalse_cli import systems
from embalse_cli.app import app
from embalse_cli.failures import describe
from tests.support.audit import grid
from tests.support.expected import SCENARIOS, exported
from tests.support.files import json_lines
from tests.support.market import read_facts
from tools.stack.command import COMMAND, embalse, environment

EVE = SCENARIOS / "eve" / "facts.jsonl"

_BREAKS = """
import sys, {module} as module
from embalse_cli.app import main
def broken(*arguments, **named):
    raise ZeroDivisionError("broken on purpose")
module.{name} = broken
main()
"""


def broken(module, name, *arguments, **settings):
    code = _BREAKS.format(module=module, name=name)
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, env=environment(**settings), capture_output=True, text=True)


def test_the_help_places_every_command_and_cuts_no_summary():
    text = CliRunner().invoke(app, ["--help"]).stdout
    listing = text[text.index("Start here:") :]
    assert listing.split()[2] == "demo"
    assert "..." not in listing and "Other commands" not in listing


def test_output_is_utf8_in_any_locale():
    done = subprocess.run(
        [*COMMAND, "rules"],
        env=environment() | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        check=True,
    )
    assert "α".encode() in done.stdout


def test_a_closed_pipe_ends_a_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as closed:
        done = subprocess.run(
            [*COMMAND, "rules"], env=environment(), stdout=closed, stderr=subprocess.PIPE
        )
    assert (done.returncode, done.stderr) == (141, b"")


def test_an_argument_that_is_not_text_is_wrong_usage(tmp_path):
    done = embalse("token", "add", "Mu\udcf1a", "--role", "writer", data=tmp_path, expect=2)
    assert "is not UTF-8 text" in done.stderr
    assert not (tmp_path / "tokens.jsonl").exists()


def test_results_never_erase_facts(market, tmp_path):
    facts = shutil.copy(EVE, tmp_path / "eve_lot.jsonl")
    with pytest.raises(UsageError, match="holds facts"):
        export(market.books, tmp_path)
    assert facts.read_bytes() == EVE.read_bytes()


def test_load_adopts_rules_and_a_reader_only_warns(tmp_path):
    data, day = tmp_path / "data", json_lines(tmp_path / "day.jsonl", *grid("2024-02-01"))
    for share in ("0", "0.5"):
        (tmp_path / share).write_text(f"losses_recognised_share = {share}")
    embalse("load", day, "--rules", tmp_path / "0", data=data)
    done = embalse("export", f"--rules={tmp_path / '0.5'}", "--out", tmp_path / "out", data=data)
    assert "are not those in force" in done.stderr
    [losses] = (fact for fact in grid("2024-02-01") if fact["kind"] == "losses")
    hours = exported(tmp_path / "out")("loss_settlement")
    assert {float(hour["excess_kwh"]) for hour in hours} == {float(losses["kwh"])}


def test_load_leaves_the_store_free_while_it_waits_for_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    settings = environment(data=tmp_path)
    with subprocess.Popen([*COMMAND, "load", pipe], env=settings) as load, pipe.open("wb") as feed:
        embalse("show", "rejected", data=tmp_path, timeout=60)
        feed.write(EVE.read_bytes())
    assert load.returncode == 0


def test_a_defect_is_one_line_unless_its_traceback_is_asked_for(monkeypatch):
    done = broken("embalse.ingest.template", "csv_template", "template", "metering")
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1
    assert "broken on purpose" in done.stderr
    monkeypatch.setenv("EMBALSE_LOG_LEVEL", "debug")
    with pytest.raises(ZeroDivisionError) as caught:
        divmod(1, 0)
    assert describe(caught.value)[0].startswith("Traceback")


def test_a_failed_job_is_logged_apart_from_the_output(tmp_path):
    day = json_lines(tmp_path / "day.jsonl", *grid("2024-02-01"))
    done = broken("embalse_transmission.losses", "excess_losses_kwh", "load", day, data=tmp_path)
    assert done.returncode == 1 and len(done.stdout.splitlines()) == 2
    assert "job failed" in done.stderr and "Traceback" not in done.stderr


def test_a_timeout_makes_status_wait(market, monkeypatch):
    market.send(*read_facts(EVE))
    no_worker = EmbeddedSystem(market.store, market.system.topology)
    monkeypatch.setattr(systems, "running_system", lambda: nullcontext(no_worker))
    assert CliRunner().invoke(app, ["status"]).stdout.startswith("Behind")
    gave_up = CliRunner().invoke(app, ["status", "--timeout", "0"]).exception
    assert isinstance(gave_up, BusyError) and "had work left" in str(gave_up)
    market.settle()
    assert CliRunner().invoke(app, ["status", "--timeout", "0"]).stdout.startswith("Caught up")
