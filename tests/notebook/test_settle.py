import subprocess
import sys
import tempfile
from datetime import date
from decimal import Decimal

import nbformat
import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pytest
from nbclient import NotebookClient

import embalse
from embalse.facts import parse_fact
from embalse.notebook.values import UnfitValueError, plain
from tests.support.audit import stored_energy
from tests.support.expected import ROOT
from tests.support.market import encode, fact, plant

DAY = "2024-02-29"


def test_importing_the_package_loads_nothing_else():
    code = "import sys, embalse; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    roots = ("embalse", "httpx", "pandas", "pyarrow", "pydantic", "redis")
    assert [name for name in loaded.split() if name.startswith(roots)] == ["embalse"]


def test_the_docs_list_all_that_is_public():
    page = (ROOT / "docs/compatibility.md").read_text("utf-8")
    [row] = (line for line in page.splitlines() if line.startswith("| [Notebooks]"))
    methods = [name for name in vars(embalse.Books) if not name.startswith("_")]
    assert [name for name in (*embalse.__all__, *methods) if f"{name}`" not in row] == []


def test_no_server_runs_between_calls_and_nothing_is_left_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = psutil.Process().children(recursive=True)
    books = embalse.settle(stored_energy())
    assert books.table("eve_delivery").num_rows == 2
    with pytest.raises(embalse.EmbalseError, match="there is no eve_lot"):
        books.explain("eve_lot", "H1", DAY)
    assert psutil.Process().children(recursive=True) == before
    del books
    with embalse.settle(plant("H1")) as books:
        pass
    assert not list(tmp_path.glob("embalse-*/dump.rdb"))
    with pytest.raises(embalse.EmbalseError, match="closed"):
        books.table("plant")


def test_paths_facts_and_frames_are_settled_together(tmp_path):
    registry, sale, *rates = stored_energy()[:4]
    (tmp_path / "plants.jsonl").write_bytes(encode(registry | {"aliases": ["El Alto"]}))
    by_hour = {f"Values_Hour{hour:02}": [50.125] for hour in range(1, 25)}
    downloaded = pd.DataFrame({"Id": "Recurso", "Values_code": "El Alto", **by_hour, "Date": DAY})
    prices = pd.DataFrame({"hour": np.arange(1.0, 25), "cop_per_kwh": 0.1 + 0.2})
    prices.index = pd.DatetimeIndex([DAY] * 24, name="day")
    books = embalse.settle(
        tmp_path,
        parse_fact(encode(sale)),
        pa.Table.from_pylist(rates),
        {"spot_price": prices},
        downloaded,
        metric="Gene",
    )
    [delivery] = books.table("eve_delivery").to_pylist()
    assert (delivery["day"], delivery["status"]) == (date(2024, 2, 29), "final")
    amounts = [str(delivery[field]) for field in ("kwh", "commitment_cop", "market_cop")]
    assert amounts == ["1203.000", "240600.00", "360.90"]
    assert books.table("spot_price")["source"][4].as_py() == "frame 2:5"


def test_a_table_of_facts_goes_back_in_as_it_came_out():
    offer = fact("offer", plant="100", day=DAY, cop_per_kwh=[*range(1, 24), None], start_stop_cop=9)
    idle = fact("availability", plant="100", day=DAY, mw=0, cause="maintenance", version="TX2")
    first, kinds = embalse.settle(plant("100"), offer, idle), ("plant", "offer", "availability")
    second = embalse.settle({kind: first.table(kind).to_pandas() for kind in kinds})
    for kind in kinds:
        assert second.table(kind).drop(["source"]) == first.table(kind).drop(["source"])
    assert second.table("offer").num_rows == 23


def test_an_empty_cell_is_no_zero_and_the_user_is_warned():
    frame = pd.DataFrame({"plant": "H1", "day": DAY, "hour": [1, 2], "kwh": [5.5, None]})
    with pytest.warns(UserWarning, match=r"(?s)Rejected: 1.*frame 1:2: kwh.*H1 is not registered"):
        books = embalse.settle(frame, kind="metering")
    assert books.table("metering")["kwh"].to_pylist() == [Decimal("5.500")]


@pytest.mark.parametrize(
    ("given", "number"),
    [
        (0.1 + 0.2, "0.3"),
        (1.0005 - 1 + 1, "1.0005"),
        (np.float64(123456789.123), "123456789.123"),
        (9999999999999.99, "9999999999999.99"),
        (1e-7, "0.0000001"),
    ],
)
def test_a_float_is_the_decimal_that_was_meant(given, number):
    assert plain(given) == Decimal(number)


@pytest.mark.parametrize(
    "given", [1234567890123.456, 9000000000000000.25, float("inf"), np.float32(123456.789)]
)
def test_a_float_that_may_have_lost_a_digit_is_refused(given):
    with pytest.raises(UnfitValueError, match="use text or Decimal"):
        plain(given)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (pd.DataFrame({"kwh": [1.5]}, dtype="float32"), "frame 1, kwh: its type, float32"),
        (pd.DataFrame({"kwh": [1.5]}, dtype="Float32"), "frame 1, kwh: its type, Float32"),
        (pa.table({"kwh": pa.array([[1.5]], pa.list_(pa.float32()))}), "frame 1, kwh: its type"),
        (pd.DataFrame({"cop": [1.0, 2e15]}), "frame 1:2, cop: 2000000000000000.0 is too long"),
        ({"meterng": []}, "the nearest known name is 'metering'"),
        ([], "nothing to settle"),
        (7, "7 is not a path"),
        ("nowhere", "nowhere does not exist"),
    ],
)
def test_what_cannot_be_settled_is_named(given, reason):
    with pytest.raises(embalse.EmbalseError, match=reason):
        embalse.settle(given)


def test_the_example_runs_in_a_real_kernel():
    notebook = nbformat.read(ROOT / "examples/eve.ipynb", as_version=4)
    last = 'assert str(both.after["market:spot"] - both.before["market:spot"]) == "-60000000.00"'
    notebook.cells.append(nbformat.v4.new_code_cell(last))
    NotebookClient(notebook, resources={"metadata": {"path": ROOT / "examples"}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    assert "301298863.46" in shown
    assert "<summary" in shown
