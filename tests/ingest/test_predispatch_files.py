"""PRON_SIN, iMAR, the chains of OFEI, and the adjusted prices of preofe."""

import pytest

from embalse.ingest.holdings import SystemHoldings
from tests.ingest.test_daily_files import asic, ofei
from tests.support.files import RAMP, clean, json_lines, read, read_paths, table, write
from tests.support.market import fact, plant

WEEK = [[hour, *(f"{1000 * day + hour}.5" for day in range(1, 8))] for hour in range(1, 25)]
IMAR = [['"Costo Marginal"', *(f"{cop}000" for cop in RAMP)], ['"Delta"', *[0] * 24]]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("2018/PRON_SIN1231.txt", WEEK),
        ("2019/pron_sin1231.TXT", WEEK[::-1]),
        ("2018/semana 1231.csv", [["MC-SIN", *row, ""] for row in WEEK]),
        ("2018/PRON_SIN1231.csv", [["Hora", *"LMXJVSD"], *WEEK]),
    ],
)
def test_pron_sin_is_a_week_in_mw_from_its_monday(tmp_path, name, rows):
    facts = clean(write(tmp_path / name, table(rows))).of("national_forecast")
    assert [f["day"] for f in facts] == ["2018-12-31", *(f"2019-01-0{n}" for n in range(1, 7))]
    assert facts[1]["kwh"] == [f"{2000 + hour}500" for hour in range(1, 25)]


@pytest.mark.parametrize(
    ("name", "rows", "reason"),
    [
        ("2020/PRON_SIN0916.txt", WEEK, "2020-09-16 is not one"),
        ("2019/PRON_SIN0916.txt", WEEK[:20], "truncated"),
        ("2019/PRON_SIN0916.txt", [[r[0] - 1, *r[1:]] for r in WEEK], "from 1 to 24"),
        ("2019/PRON_AREAS0916.txt", WEEK, "no series we use"),
        ("2021/iMAR0615.txt", [IMAR[0][:-1]], "23 values"),
        ("2021/iMAR0615.txt", IMAR[1:], "one row of Costo Marginal"),
        ("2021/dMAR0615.txt", IMAR, "no series we use"),
        ("2021/iMAR0615_TIE.txt", IMAR, "no series we use"),
        ("2021/precios0615.txt", IMAR, "keep the operator's name"),
    ],
)
def test_a_file_in_doubt_gives_nothing(tmp_path, name, rows, reason):
    found = read(write(tmp_path / name, table(rows)))
    assert found.facts == [] and reason in found.reason


@pytest.mark.parametrize("row", [[5, 1, 2, 3], [5, 1, 2, "x", 4, 5, 6, 7]])
def test_a_bad_row_leaves_its_hour_unknown_all_week(tmp_path, row):
    found = read(write(tmp_path / "2019/PRON_SIN0916.txt", table([*WEEK[:4], row, *WEEK[5:]])))
    assert [line for line, _ in found.rejections] == [5]
    assert [f["kwh"].index(None) for f in found.facts] == [4] * 7


@pytest.mark.parametrize("name", ["iMAR0615.txt", "IMAR0615_NAL.TXT"])
def test_imar_is_in_cop_per_mwh(tmp_path, name):
    found = clean(write(tmp_path / "2021" / name, table(IMAR)))
    assert found.facts == [fact("operator_price", day="2021-06-15", cop_per_kwh=RAMP)]


def declared(tmp_path, text, *plants):
    files = write(tmp_path / "x.txt", text), json_lines(tmp_path / "p.jsonl", *plants)
    return {f["plant"]: f["mw"][0] for f in clean(*files).of("declared_availability")}


CHAIN = [("CADENA", "P", 90000), ("LOMA1", "D", 40), ("LOMA2", "D", 40), ("SALTO1", "D", 20)]


@pytest.mark.parametrize(
    ("after", "others"),
    [
        ("", {}),
        (ofei(("CADENA", "MO", 0), ("X1", "D", 1)), {"X1": "1"}),
        (ofei(("VEGA", "P", 80000), ("VEGA1", "D", 70)), {"VEGA": "70"}),
        (ofei(("LOMA2", "PRU", 1), ("X1", "D", 1)), {"X1": "1"}),
        (ofei(("MENOR", "D", "9.50"), ("X1", "D", 1)), {"MENOR": "9.5", "X1": "1"}),
        ("\n\n\nAGENTE: DOS\n" + table([["X1", "D", *[1] * 24]]), {"X1": "1"}),
    ],
    ids=["end", "own row", "next plant", "test", "minor plant", "next agent"],
)
def test_a_chain_keeps_its_units_however_it_ends(tmp_path, after, others):
    text = ofei(*CHAIN) + "".join(after.splitlines(keepends=True)[3:])
    assert declared(tmp_path, text) == {"CADENA": "100", **others}


def test_a_plant_with_units_of_its_name_takes_no_others(tmp_path):
    text = ofei(("PLAYA", "P", 1), ("PLAYA1", "D", 60), ("FILO1", "D", 45))
    assert declared(tmp_path, text) == {"PLAYA": "60", "FILO1": "45"}


def test_a_registered_unit_still_belongs_to_the_plant_that_offers(tmp_path):
    assert declared(tmp_path, ofei(*CHAIN), plant("CADENA"), plant("LOMA1")) == {"CADENA": "100"}


def test_preofe_gives_the_poa_and_no_offer_at_it(tmp_path):
    prices = {"A": "2400.123", "B": "2400.12301", "C": "2400.12302", "D": 95, "E": "95.00001"}
    prices |= {"T": 2200, "U": 900}
    rows = [[code, "2024-10-09", 0, "PRECOG", *[cop] * 24] for code, cop in prices.items()]
    rows.append(["A", "09-OCT-24", "LIQUIDACION", "PRECOG", *["2397.68884"] * 24])
    header = ["SUBMERCADO", "FECHA", "CONFIGURACION", "CONCEPTO"]
    found = clean(asic(tmp_path / "preofe10.txf", header, *rows))
    assert [f["plant"] for f in found.of("offer")] == ["D", "E", "T", "U"]
    assert [f["plant"] for f in found.of("adjusted_price")] == ["A", "B", "C"]
    assert found.of("operator_poa") == [
        fact("operator_poa", day="2024-10-09", cop_per_kwh="2400.123", version="TXF")
    ]
    assert "inferred" in found.remarks


def test_units_loaded_without_their_plants_price_are_not_counted_beside_it(market, tmp_path):
    market.settle(plant("CADENA"), fact("national_forecast", day="2021-06-15", kwh=50_000))
    for saved, rows in enumerate([CHAIN[1:], CHAIN], start=1000):
        file = write(tmp_path / "OFEI0615.txt", ofei(*rows), saved)
        market.system.send(read_paths([file], holdings=SystemHoldings(market.system)))
        market.settle()
    day = market.result("predispatch", "2021-06-15")
    assert (day["without_offer_kwh"], day["pbp"], day["missing"]) == ("0.000", "90.000000", [])
    assert market.results("waiting") == []
