"""When one of these fails, run `python -m tools.messages` and fill in what it lists."""

import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support.expected import ROOT
from tools.messages.extraction import in_source
from tools.messages.upkeep import faults, faults_in


def test_every_message_is_translated_with_its_own_placeholders():
    assert list(faults()) == []


@pytest.mark.parametrize(
    ("catalog", "fault"),
    [
        ({}, "no translation"),
        ({"{0} has {1:,} rows": "{0} tiene filas"}, "the placeholders"),
        ({"{0} has {1:,} rows": "{0} tiene {1} de {2} filas"}, "the placeholders"),
        ({"{0} has {1:,} rows": "{0:file} tiene {1} filas"}, "unknown form"),
    ],
)
def test_a_fault_in_a_catalog_is_found(catalog, fault):
    (found,) = faults_in({"{0} has {1:,} rows": "a.py"}, catalog)
    assert fault in found


def test_prose_is_found_without_being_marked():
    source = """
def check(name, rows):
    'Not for users.'
    log.info("nor is this")
    header = "plant", "kWh"
    step = phrase("{a:,} × {b}", rows)
    raise UsageError(f"{name!r} has {len(rows):,} row{'s' * (len(rows) != 1)}")
"""
    assert list(in_source(source)) == [
        "plant",
        "{a:,} × {b}",
        "{0} has {1:,} row",
        "{0} has {1:,} rows",
    ]


def test_the_wheel_has_the_catalogs(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    catalogs = {f"embalse/wording/es/{name}.po" for name in ("messages", "vocabulary")}
    assert catalogs <= set(zipfile.ZipFile(wheel).namelist())


def test_english_loads_no_catalog():
    code = (
        "import sys, embalse_cli.app, embalse_cli.terminal.speech as speech;"
        "speech.say('Caught up'); print('babel' in sys.modules)"
    )
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert said.stdout == "Caught up\nFalse\n"
