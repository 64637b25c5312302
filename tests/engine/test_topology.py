"""Services come from installed packages."""

import json
import subprocess
from importlib.metadata import entry_points

import pytest

from embalse.engine import topology as module
from embalse.errors import EmbalseError
from tools.stack.command import COMMAND, environment

PLUGIN = """
from typing import Literal

from embalse.engine.processor import Calculation, Processor
from embalse.engine.tables import hourly_input
from embalse.facts.market import SpotPrice
from embalse.results import Result

SPOT, calculation = hourly_input(SpotPrice, by="month"), Calculation()


class PeakPrice(Result):
    KEY = ("day",)
    kind: Literal["peak_price"] = "peak_price"
    day: str
    cop_kwh: str

    def explain(self): ...


@calculation.on(SPOT)
def changed(context, day):
    context.stale(peak, day)


@calculation.job
def peak(context, day):
    if prices := context.get(SPOT, day[:7], day):
        yield PeakPrice(day=day, cop_kwh=str(max(prices.known)))


PROCESSORS = [Processor("peaks", [calculation])]
"""
POINTS = "[embalse.services]\npeaks = peaks:PROCESSORS\n[embalse.results]\npeaks = peaks\n"


@pytest.fixture
def run(tmp_path):
    package = tmp_path / "site" / "peaks-1.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: peaks\nVersion: 1\n")
    (package / "entry_points.txt").write_text(POINTS)
    (package.parent / "peaks.py").write_text(PLUGIN)
    price = {"kind": "spot_price", "day": "2024-01-01", "cop_per_kwh": [100] * 23 + [250]}
    (tmp_path / "facts.jsonl").write_text(json.dumps(price))

    def run(*arguments, installed=True):
        path = {"PYTHONPATH": str(package.parent)} if installed else {}
        variables = environment(data=tmp_path / "data") | path
        return subprocess.run(
            [*COMMAND, *arguments], env=variables, cwd=tmp_path, capture_output=True, text=True
        )

    return run


def test_another_package_adds_a_processor_and_the_store_then_needs_it(run):
    assert run("load", "facts.jsonl").returncode == 0
    shown = run("show", "peak_price", "--format", "jsonl")
    assert json.loads(shown.stdout)["cop_kwh"] == "250.000000"
    without = run("status", installed=False)
    assert without.returncode == 1 and "service peaks, which is not installed" in without.stderr


def test_a_service_that_cannot_be_imported_is_an_error(run, tmp_path):
    (tmp_path / "site" / "peaks.py").write_text("")
    done = run("settle", "facts.jsonl", "--out", "out")
    assert done.returncode == 1 and "the service peaks cannot be loaded" in done.stderr


@pytest.mark.parametrize("lost", module.OWN_SERVICES)
def test_a_missing_service_is_an_error(monkeypatch, lost):
    others = [point for point in entry_points(group=module.ENTRY_POINTS) if point.name != lost]
    monkeypatch.setattr(module, "entry_points", lambda group: others)
    with pytest.raises(EmbalseError, match=f"the service {lost} is not installed"):
        module.topology.__wrapped__()
