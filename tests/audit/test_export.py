import csv
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pyarrow.parquet as pq
import pytest

from embalse.audit.export import export
from embalse.errors import UsageError
from tests.support.audit import losses_day
from tests.support.market import Market, fact, plant

CODE = "=1+1 Ñ"
COP = "12345678901234.56"


@pytest.fixture(scope="module")
def books(redis):
    lot = fact("eve_sale", plant=CODE, day="2024-02-28", kwh=2400, cop_per_kwh="200.000001")
    owner = fact("grid_assets", agent="T1", year=2023, replacement_cop=COP)
    return Market(redis).settle(plant(CODE), lot, owner, *losses_day("2024-02-28"), b"=cmd()").books


def test_csv(books, tmp_path):
    export(books, tmp_path, "csv")
    [lot], [losses] = (
        csv.DictReader((tmp_path / f"{name}.csv").read_text("utf-8-sig").splitlines())
        for name in ("eve_lot", "loss_allocation")
    )
    assert (lot["plant"], lot["day"], losses["replacement_cop"]) == (f"'{CODE}", "2024-02-28", COP)


def test_workbooks(books, tmp_path):
    export(books, tmp_path, "xlsx")

    def cells(name):
        header, row = openpyxl.load_workbook(tmp_path / f"{name}.xlsx").active.iter_rows()
        return {h.value: (c.data_type, c.value) for h, c in zip(header, row, strict=True)}

    lot = cells("eve_lot")
    assert (lot["plant"], lot["cop_per_kwh"]) == (("s", CODE), ("n", 200.000001))
    assert lot["day"] == ("d", datetime.fromisoformat("2024-02-28"))
    assert cells("loss_allocation")["replacement_cop"] == ("s", COP)
    assert cells("rejected")["original"] == ("s", "=cmd()")


def test_parquet(books, tmp_path):
    export(books, tmp_path, "parquet")
    [row] = pq.read_table(tmp_path / "loss_allocation.parquet").to_pylist()
    assert row["day"] == date(2024, 2, 28)
    assert row["shares"] == [{"agent": "T1", "replacement_cop": Decimal(COP), "cop": 24_000}]


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_it_replaces_an_earlier_export_and_no_other_file(books, tmp_path, form):
    export(books, tmp_path, form)
    export(books, tmp_path, form)
    theirs = tmp_path / f"predispatch.{form}"
    theirs.write_text("plant,day,kwh\nH1,2024-02-28,5\n")
    with pytest.raises(UsageError, match="would be lost"):
        export(books, tmp_path, form)
    assert theirs.read_text().startswith("plant")
