import io
from decimal import Decimal
from pathlib import PurePath

import openpyxl
import pytest

from embalse.audit.errors import RejectedError
from embalse.audit.reconcile.differences import reconcile
from embalse.ingest.options import Options
from embalse.tabular.documents import Document, file_document
from embalse.tabular.xlsx_writer import Worksheet, workbook
from tests.support.audit import stored_energy
from tests.support.market import fact, plant

HOURS = "day,hour,excess_kwh,cop\n2024-02-01,1,10,1000\n2024-02-01,2,10.000,1250.5\n"


def compare(market, content, name="theirs.csv", *arguments, **keywords):
    data = content.encode() if isinstance(content, str) else content
    document = Document(name, PurePath(name), 0, lambda: io.BytesIO(data))
    return reconcile(market.system, [document], Options(), *arguments, **keywords)


def cells(report):
    return [difference.cells()[:5] for difference in report.differences]


@pytest.mark.parametrize(
    "content",
    [
        HOURS,
        "Liquidación\r\nDAY;Hour;Excess kWh;COP\r\n1-feb-24;1;10;1.000,00\r\n1-feb-24;2;10;1.250,50"
        "\r\nTotal;;20;2.250,50\r\n".encode("cp1252"),
        '{"day":"2024-02-01","hour":1,"excess_kwh":10,"cop":"1000.00"}\n\n'
        '{"kind":"loss_settlement","day":"2024-02-01","hour":2,"excess_kwh":10,"cop":1250.5}\n',
        workbook(
            [
                Worksheet(
                    "Hoja1",
                    ("day", "hour", "excess_kwh", "cop"),
                    [("2024-02-01", 1, 10, 1000), ("2024-02-01", 2, 10, Decimal("1250.5"))],
                )
            ]
        ),
    ],
    ids=["csv", "spanish excel", "json lines", "workbook"],
)
def test_a_table_in_our_fields(books, content):
    report = compare(books, content)
    assert report.compared == 4
    assert cells(report) == [["loss_settlement 2024-02-01 2", "cop", 1250.5, 1000, 250.5]]


def test_the_workbook_explains_each_difference(books):
    book = openpyxl.load_workbook(io.BytesIO(compare(books, HOURS).as_file("xlsx")))
    *_, source, steps = list(book["Differences"].values)[-1]
    assert source == "theirs.csv:3"
    assert "10.000 × 100.000000 = 1,000.00 COP" in steps
    assert any("fact spot_price 2024-02-01" in line for _, line in book["Explanations"].values)


def test_results_that_only_one_side_has(books):
    theirs = "day,cop,hours_valued\n2024-01-31,24000,\n2024-02-02,24000,\n2024-02-03,5,\n"
    assert cells(compare(books, theirs)) == [["loss_allocation 2024-02-03", "cop", 5, None, None]]
    assert compare(books, theirs).notes[-1].endswith("lack: 1.")
    assert cells(compare(books, theirs, complete=True))[1][0] == "loss_allocation 2024-02-01"


def test_tolerance_is_for_money_only_and_extra_digits_are_rounded(books):
    theirs = "day,hour,excess_kwh,cop\n2024-02-01,1,10.5,1001\n2024-02-01,2,10.0004,999.995\n"
    assert [row[1] for row in cells(compare(books, theirs))] == ["excess_kwh", "cop"]
    assert [row[1] for row in cells(compare(books, theirs, "t.csv", Decimal(1)))] == ["excess_kwh"]


def test_half_a_character_is_replaced(books):
    report = compare(books, r'{"account":"\ud800","currency":"COP","amount":1,"\ud800":1}')
    assert cells(report) == [["balance ? COP", "amount", 1, None, None]]
    assert report.as_file("json")


def test_a_column_that_is_not_compared_is_named(books):
    report = compare(books, "day,hour,cop,exces_kwh\n2024-02-01,1,1000,99\n")
    assert report.notes[0] == "Not compared in loss_settlement: exces_kwh."


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (HOURS + "2024-02-01,3,10,much\n", "theirs.csv:4: cop: 'much' is not a number"),
        (HOURS + "2024-02-01,,10,1000\n", "theirs.csv:4: hour: it is part of the key"),
        (HOURS + "2024-02-01,3,10,1e999\n", "too large"),
        ("plant,day,kwh\nH1,2024-02-28,1\n", "say which with --kind"),
        ('{"kind":"loss_setlement"}', "nearest known name is 'loss_settlement'"),
        ('{"day":"2024-02-01","hour":1,"cop":NaN}', "theirs.csv:1: cop"),
        ('{"day":"2024-02-01","hour":1e-999999999,"cop":1}', "too small"),
        ("day,hour,cop\n", "no figure to compare"),
        ("a,b\n1,2\n", "no trsm, afac or iMAR"),
        ("", "empty"),
    ],
)
def test_a_file_that_cannot_be_compared_is_refused(market, content, reason):
    with pytest.raises(RejectedError, match=reason):
        compare(market, content)


@pytest.fixture
def delivered(market):
    """February's ΔPEVE is 120,000 COP, of which the cap lets 12,000 be charged to R1."""
    return market.settle(*stored_energy(), fact("demand", agent="R1", day="2024-02-29", kwh=100))


def test_the_files_name_tells_between_kinds_with_the_same_columns(delivered):
    assert cells(compare(delivered, "plant,day,kwh\nH1,2024-02-28,2400\n", "eve_lot.csv")) == []


def test_a_plant_may_be_given_by_an_alias(delivered):
    delivered.settle(plant("H1", agent="G1", aliases=["El Peñol"], revision=1))
    report = compare(delivered, "plant,day,kwh\nEL PENOL,2024-02-28,2401\n", "eve_lot.csv")
    assert cells(report) == [["eve_lot H1 2024-02-28", "kwh", 2401, 2400, 1]]


def test_trsm(delivered):
    concepts = {
        "CEEE": "81.896",
        "DELTNEGSIS": "-30000.00123456789012345678901234567",
        "DELTPOSSIS": "150000",
        "DENEGFALTA": "0",
        "DENEGSISLI": "0",
        "DEPOSFALTA": "107819.5",
        "DEPOSSISLI": "12180",
    }
    rows = [f"2024-02-01;{code};Está en pesos.;{value}\r\n" for code, value in concepts.items()]
    header = "FECHA;CODIGO;DESCRIPCION;VALOR\r\n"
    report = compare(delivered, "".join([header, *rows]).encode("cp1252"), "trsm02.txf")
    assert report.compared == 3
    assert cells(report) == [["trsm 2024-02", "DEPOSFALTA + DENEGFALTA", 107819.5, 107820, -0.5]]
    with pytest.raises(RejectedError, match="no DEPOSSISLI"):
        compare(delivered, "".join([header, *rows[:-1]]))


def test_afac(delivered):
    theirs = (
        "AGENTE;VEBO (KWH);Ventas por EEVE ($);Compras por EEVE ($);Restricciones por EEVE ($);"
        "Energía vendida y embalsada Asignada kWh\nG1;7;150000;30000;0;2000\nR1;7;0;0;12181;0\n"
    )
    report = compare(delivered, theirs.encode("cp1252"), "2024/afac02.txf")
    assert report.compared == 6
    assert cells(report) == [
        ["afac G1 2024-02", "Energía vendida y embalsada Asignada", 2000, 2400, -400],
        ["afac R1 2024-02", "Restricciones por EEVE", 12181, 12180, 1],
    ]
    assert list(report.explanations) == ["eve_lot H1 2024-02-28", "eve_month 2024-02"]
    without_r1 = theirs.partition("R1")[0]
    report = compare(delivered, without_r1, "2024/afac02.txf", complete=True)
    assert cells(report)[1] == ["afac R1 2024-02", "Restricciones por EEVE", None, 12180, None]


def test_the_asics_own_files(market, reference_data):
    folder = reference_data / "formats" / "asic" / "2023-10"
    documents = [file_document(folder / name) for name in ("trsm10.txf", "afac10.txf")]
    report = reconcile(market.system, documents, Options())
    delta, charged, carry = (difference.theirs for difference in report.differences)
    assert report.compared == 3 + 9 * 3
    assert delta < 0
    assert delta - charged == carry


def test_imar_is_compared_with_our_own_prices_even_once_it_is_loaded(market):
    key = {"plant": "H", "day": "2024-02-01"}
    market.settle(
        plant("H"),
        fact("offer", cop_per_kwh=100, **key),
        fact("declared_availability", mw=10, **key),
        fact("demand_forecast", day=key["day"], kwh=5),
        fact("operator_price", day=key["day"], cop_per_kwh=[100] * 19 + [103] + [100] * 4),
    )
    theirs = '"Costo Marginal",' + ",".join(["100000"] * 19 + ["103000"] + ["100000"] * 4)
    report = compare(market, theirs, "2024/iMAR0201.txt")
    assert cells(report) == [["predispatch 2024-02-01 20", "cop_per_kwh", 103, 100, 3]]
    assert "23 of 24 hours, and PBP within 1 % on 1 of 1 days" in report.notes[0]
    report = compare(market, theirs, "2024/iMAR0202.txt")
    assert {difference.note for difference in report.differences} == {"we have no such result"}
    assert "0 of 24 hours, and PBP within 1 % on 0 of 1 days" in report.notes[0]
    with pytest.raises(RejectedError, match="not a number"):
        compare(market, theirs.replace("103000", "x"), "2024/iMAR0201.txt")
