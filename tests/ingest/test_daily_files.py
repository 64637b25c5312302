"""The dispatch centre's files and the ASIC's."""

import pytest

from tests.support.files import ASIC_HOURS, RAMP, clean, json_lines, read, table, write
from tests.support.market import fact, plant

DAY = "2012-03-04"
DOFE = table([['"ALFA"', "D", *RAMP], ['"ALFA"', "P", *[79500] * 24]])
SCHEDULE = table([['"ALFA"', *RAMP], ['"Total"', *RAMP]])
THOUSANDS = [f"{value}000" for value in RAMP]


@pytest.mark.parametrize("folder", ["2012", "2012-03", "despacho 2012/03", "201203"])
def test_dofe_is_in_mw_and_cop_per_mwh(tmp_path, folder):
    assert clean(write(tmp_path / folder / "dOFE0304.TXT", DOFE)).facts == [
        fact("declared_availability", plant="ALFA", day=DAY, mw=RAMP),
        fact("offer", plant="ALFA", day=DAY, cop_per_kwh=["79.5"] * 24),
    ]


@pytest.mark.parametrize(
    "name", ["a/b/c/dofe0304.txt", "2011-2012/dOFE0304.TXT", "2011-12/dOFE0304.TXT"]
)
def test_a_year_in_doubt_needs_the_flag(tmp_path, name):
    file = write(tmp_path / name, DOFE)
    assert "--year" in read(file).reason
    assert {found["day"] for found in clean(file, year=2012).facts} == {DAY}


def test_the_forecast_is_the_total_row_of_ddem(tmp_path):
    file = write(tmp_path / "2012/dDEM0304.TXT", table([["AREA", *[1] * 24], ["Total", *RAMP]]))
    assert clean(file).facts == [fact("demand_forecast", day=DAY, kwh=THOUSANDS)]
    assert "truncated" in read(write(file, table([["AREA", *[1] * 24]]))).reason


def test_a_schedule_is_metering_only_when_asked_and_the_redispatch_wins(tmp_path):
    file = write(tmp_path / "2012/dDEC0304.TXT", SCHEDULE, saved=2000)
    assert "no series we use: a schedule (--schedule-as-metering" in read(file).reason
    metering = fact("metering", plant="ALFA", day=DAY, kwh=THOUSANDS)
    assert clean(file, schedule_as_metering=True).facts == [metering]
    write(tmp_path / "2012/rDEC0304.TXT", table([["ALFA", *["0.50"] * 24]]), saved=1000)
    assert clean(file.parent, schedule_as_metering=True).facts == [metering | {"kwh": ["500"] * 24}]


def test_a_header_and_a_total_column_that_someone_added(tmp_path):
    rows = [["Planta", *range(1, 25), ""], ["ALFA", *RAMP, sum(map(int, RAMP))], ["BETA", *RAMP, 5]]
    found = read(write(tmp_path / "2012/dDEC0304.csv", table(rows, ";")), schedule_as_metering=True)
    assert [metering["kwh"] for metering in found.facts] == [THOUSANDS]
    assert found.rejections == [(3, "the row has 25 values, and a day has 24 hours")]


@pytest.mark.parametrize("kept", [-30, -141])
def test_a_truncated_file_gives_nothing(tmp_path, kept):
    found = read(write(tmp_path / "2012/dOFE0304.TXT", DOFE[:kept]))
    assert found.facts == []
    assert "truncated in line 2" in found.reason


def ofei(*lines):
    rows = [
        [f"{name} ", f" {concept}", *([value] * 24 if concept in ("D", "AGCP") else [value])]
        for name, concept, value in lines
    ]
    return "Ofertas Iniciales para: 2021-06-15\n\nAGENTE: UNO, S.A.\n" + table(rows)


def test_ofei_sums_units_into_their_plant(tmp_path):
    text = ofei(
        *[("RIO", "P", 76907), ("RIO1", "D", 10), ("RIO2", "D", 20), ("OTRA1", "D", 1)],
        *[("CICLOCC", "P", 400000), ("CICLOCC", "PAP1", 111), ("CICLOCC", "PAP2", 222)],
        *[("GAS1", "D", 100), ("VAPOR1", "D", 50), ("CICLOCC", "CONF", 2)],
        *[("RIO3", "D", "4.00"), ("SOLA1", "D", 7), ("SOLA2", "D", 8)],
    )
    plants = [
        plant("R", aliases=["Río"]),
        plant("C", aliases=["CICLO CC"]),
        plant("SOLA"),
        plant("SOLA2"),
    ]
    found = clean(write(tmp_path / "x.txt", text), json_lines(tmp_path / "p.jsonl", *plants))
    declared = {f["plant"]: f["mw"][0] for f in found.of("declared_availability")}
    assert declared == {"R": "30", "C": "150", "OTRA1": "1", "RIO3": "4", "SOLA": "7", "SOLA2": "8"}
    assert found.of("offer") == [
        fact("offer", plant="C", day="2021-06-15", cop_per_kwh="400", start_stop_cop="222"),
        fact("offer", plant="R", day="2021-06-15", cop_per_kwh="76.907"),
    ]
    assert "OTRA1, RIO3 (near: R)" in found.remarks


def test_ofei_without_prices_says_so(tmp_path):
    found = clean(write(tmp_path / "x.txt", ofei(("RIO1", "D", 10))))
    assert [f["kind"] for f in found.facts] == ["declared_availability"]
    assert "it has no prices" in found.remarks


def asic(path, header, *rows):
    return write(path, table([[*header, *ASIC_HOURS], *rows], ";").encode("cp1252"))


def test_trsd_and_adem_carry_the_version_of_their_extension(tmp_path):
    codes = ("PBNA", "PBIN", "PRDD", "VRET", "DMND")
    trsd = asic(
        tmp_path / "2012-03/trsd0304.TxF",
        ["CODIGO", "CONTENIDO"],
        *([c, "Pérdidas, en kWh.", *RAMP] for c in codes),
    )
    found = clean(trsd)
    assert [f["kind"] for f in found.facts] == ["demand", "losses", "restrictions", "spot_price"]
    assert found.facts[3] == fact("spot_price", day=DAY, cop_per_kwh=RAMP, version="TXF")
    assert "not used: PBIN" in found.remarks

    parts = {"DMRE": ".5", "DMNR": "1." + "0" * 36 + "1", "PRRE": "9"}
    rows = ([code, "AAAC", "Demanda, en kWh.", *[kwh] * 24] for code, kwh in parts.items())
    asic(trsd.with_name("adem0304.tx10"), ["CODIGO", "AGENTE", "CONTENIDO"], *rows)
    total = "1.5" + "0" * 35 + "1"
    assert clean(trsd.parent).of("demand") == [
        fact("demand", agent="AAAC", day=DAY, kwh=[total] * 24, version="TX10"),
        fact("demand", agent="SIN", day=DAY, kwh=RAMP, version="TXF"),
    ]


def test_preofe_takes_the_dispatch_price_of_the_configuration_that_was_settled(tmp_path):
    prices = [
        *[("HID1", "0", "100"), ("HID1", "LIQUIDACION", "97.5658")],
        *[("TER1", "LIQUIDACION", "652.9058"), ("TER1", "1  ", "653"), ("TER1", "2  ", "655.34")],
        ("MEN1", "LIQUIDACION", "0"),
    ]
    rows = (
        [code, "2024-10-01" if len(which) > 3 else "01-OCT-24", which, "PRECOG", *[price] * 24]
        for code, which, price in prices
    )
    file = asic(
        tmp_path / "preofe10.txf", ["SUBMERCADO", "FECHA", "CONFIGURACION", "CONCEPTO"], *rows
    )
    found = clean(file)
    offers = {f["plant"]: f["cop_per_kwh"][0] for f in found.facts}
    assert offers == {"HID1": "100", "MEN1": "0", "TER1": "655.34"}
    assert {(f["day"], f["version"]) for f in found.facts} == {("2024-10-01", "TXF")}
    assert "no configuration gives their dispatch price: 1" in found.remarks
