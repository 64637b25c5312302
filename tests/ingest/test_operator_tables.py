"""API XM, pydataxm, Sinergox and SIMEM."""

import random
import zipfile
from datetime import date

import pytest
import xlwt

from tests.support.files import (
    FROM_ZERO,
    PANDAS_HOURS,
    RAMP,
    api_reply,
    clean,
    json_lines,
    read,
    simem_records,
    simem_reply,
    table,
    workbook,
    write,
)
from tests.support.market import fact, plant

DAY = "2024-02-13"
SPOT = fact("spot_price", day=DAY, cop_per_kwh=RAMP)
FIGURES = [int(value) for value in RAMP]


@pytest.mark.parametrize(
    ("metric", "entity", "code", "given", "expected"),
    [
        (
            "Gene",
            "Recurso",
            "P1",
            ["", *RAMP[1:]],
            fact("metering", plant="P1", kwh=["0", *RAMP[1:]]),
        ),
        (
            "DispoReal",
            "Recurso",
            "P1",
            ["", *["1500.5"] * 23],
            fact("availability", plant="P1", mw=[None, *["1.5005"] * 23]),
        ),
        (
            "DispoDeclarada",
            "Recurso",
            "P1",
            ["80000"] * 24,
            fact("declared_availability", plant="P1", mw=["80"] * 24),
        ),
        ("PrecOferDesp", "Recurso", "P1", RAMP, fact("offer", plant="P1", cop_per_kwh=RAMP)),
        (
            "PrecBolsNaci",
            "Sistema",
            "Sistema",
            ["1.234"] * 24,
            fact("spot_price", cop_per_kwh=["1.234"] * 24),
        ),
        ("DemaReal", "Sistema", "Sistema", RAMP, fact("demand", agent="SIN", kwh=RAMP)),
        ("DemaReal", "Agente", "AAAC", RAMP, fact("demand", agent="AAAC", kwh=RAMP)),
        ("PerdidasEner", "Sistema", "Sistema", ["-5.10"] * 24, fact("losses", kwh=["-5.1"] * 24)),
        ("RestAliv", "Sistema", "Sistema", RAMP, fact("restrictions", cop=RAMP)),
        (
            "VoluUtilDiarEner",
            "Embalse",
            "R1",
            "7000",
            fact("reservoir_level", reservoir="R1", kwh="7000"),
        ),
        ("ObligEnerFirme", "Recurso", "P1", "7000", fact("obligation", plant="P1", kwh="7000")),
        ("AporEner", "Rio", "Batá", "7000", fact("inflow", river="BATA", kwh="7000")),
        ("AporEnerMediHist", "Sistema", "", "7000", fact("mean_inflow", river="SIN", kwh="7000")),
    ],
)
def test_each_metric_of_api_xm(tmp_path, metric, entity, code, given, expected):
    file = write(tmp_path / "reply.json", api_reply(metric, entity, (DAY, code, given)))
    assert clean(file).facts == [expected | {"day": DAY}]


@pytest.mark.parametrize(
    ("metric", "entity"),
    [
        ("GeneIdea", "Recurso"),
        ("Gene", "Sistema"),
        ("PerdidasEner", "Agente"),
        ("DemaCome", "CIIU"),
    ],
)
def test_a_series_of_no_use_is_refused_whatever_the_file_is_called(tmp_path, metric, entity):
    file = write(tmp_path / "Gene.json", api_reply(metric, entity, (DAY, entity, RAMP)))
    found = read(file, metric="Gene")
    assert found.facts == []
    assert f"no series we use: {metric}" in found.reason


def test_an_hour_that_json_leaves_out_is_unknown_and_not_idle(tmp_path):
    file = write(
        tmp_path / "a.json", api_reply("Gene", "Recurso", (DAY, "P1", [None, *RAMP[1:23]]))
    )
    assert clean(file).facts[0]["kwh"] == [None, *RAMP[1:23], None]


def test_a_registered_plant_with_no_row_is_idle_only_if_the_download_names_it(tmp_path):
    plants = json_lines(tmp_path / "plants.jsonl", plant("A"), plant("B"), plant("FILTERED"))
    rows = [("2024-02-01", code, RAMP) for code in ("A", "B", "UNKNOWN")]
    rows += [("2024-02-02", "A", ["400"] * 24)]
    file = write(tmp_path / "g.json", api_reply("Gene", "Recurso", *rows))
    second = {f["plant"]: f["kwh"] for f in clean(file, plants).of("metering")[3:]}
    assert second == {"A": ["400"] * 24, "B": "0"}

    write(file, file.read_bytes(), saved=1_707_000_000)  # Two days later, B may just be late.
    assert len(clean(file, plants).of("metering")) == 4


def test_partial_last_days_are_kept_with_a_warning(tmp_path):
    days = [
        (f"2024-02-0{n}", "Sistema", [str(kwh)] * 24)
        for n, kwh in enumerate((230, 200, 229, 40, 40), 1)
    ]
    found = clean(write(tmp_path / "d.json", api_reply("DemaReal", "Sistema", *days)))
    assert len(found.facts) == 5
    assert "looks partial: 2024-02-04 has 20%, 2024-02-05 has 20%" in found.remarks
    assert (
        "partial"
        not in clean(
            write(tmp_path / "e.json", api_reply("DemaReal", "Sistema", *days[:3]))
        ).remarks
    )


def test_the_systems_demand_is_kept_beside_that_of_its_agents(tmp_path):
    days = [(day, "Sistema", RAMP) for day in ("2024-02-12", DAY, "2024-02-14")]
    system = write(tmp_path / "s.json", api_reply("DemaReal", "Sistema", *days))
    agents = write(tmp_path / "a.json", api_reply("DemaReal", "Agente", (DAY, "AAAC", RAMP)))
    own = json_lines(tmp_path / "own.jsonl", fact("demand", agent="R", day="2024-02-14", kwh=1))
    found = [(f["agent"], f["day"]) for f in clean(system, agents, own).facts]
    assert sorted(found) == [("AAAC", DAY), ("R", "2024-02-14"), *(("SIN", d) for d, *_ in days)]


def pandas_rows(code="Values_code"):
    return [["", "Id", code, *PANDAS_HOURS, "Date"], [0, "Sistema", "Sistema", *FIGURES, DAY]]


@pytest.mark.parametrize(
    "name",
    ["PrecBolsNaci.csv", "precbolsnaci2024 (1).CSV", "PrecioBolsa.csv", "PrecBolsNaci/1.csv"],
)
def test_pydataxm_has_its_metric_in_the_name(tmp_path, name):
    assert clean(write(tmp_path / name, table(pandas_rows("Values_Code")))).facts == [SPOT]


@pytest.mark.parametrize(
    "name", ["PrecBolsNaciTX1", "PPPrecBolsNaci", "precio_bolsa_internacional", "gene_ideal"]
)
def test_a_similar_name_is_another_series(tmp_path, name):
    assert "no series we use" in read(write(tmp_path / f"{name}.csv", table(pandas_rows()))).reason


def test_with_no_metric_the_flag_settles_it(tmp_path):
    file = write(tmp_path / "data.csv", table(pandas_rows()))
    assert "--metric" in read(file).reason
    assert (
        clean(file, metric="PrecBolsNaci").facts == clean(file, metric="spot_price").facts == [SPOT]
    )
    losses = write(tmp_path / "PerdidasEner.csv", table(pandas_rows()))
    assert [f["kind"] for f in clean(file, losses, metric="spot_price").facts] == [
        "losses",
        "spot_price",
    ]


def test_each_sheet_of_a_workbook_has_its_own_metric(tmp_path):
    sheets = {
        "Notes": [["Mine"]],
        "PrecBolsNaci": pandas_rows(),
        "DispoCome": pandas_rows(),
        "Empty": [],
    }
    found = clean(workbook(tmp_path / "Gene.xlsx", **sheets), metric="Gene")
    assert found.facts == [SPOT]
    assert "not used: sheet Notes, DispoCome, sheet Empty" in found.remarks


@pytest.mark.parametrize("above", [0, 2, 3])
@pytest.mark.parametrize("day", [DAY, date(2024, 2, 13), "13/02/2024"])
def test_sinergox_numbers_its_hours_from_zero(tmp_path, above, day):
    titles = [[], [None, "Precio Bolsa Nacional ($/kWh) 2024"], []][:above]
    rows = [*titles, ["Fecha", *range(24), "Versión"], [day, *FIGURES, "txf"]]
    file = workbook(tmp_path / ("2024.xlsx" if above else "Precio_Bolsa_Nacional.xlsx"), Hoja1=rows)
    assert clean(file).facts == [SPOT | {"version": "TXF"}]


def test_the_old_workbook_format(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Precio_Bolsa_Nacional_($kwh).rd")
    for line, row in enumerate(
        [["Fecha", *FROM_ZERO], [DAY, 0.1 + 0.7, *FIGURES[1:]], [DAY, "x"]], 2
    ):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell)
    book.save(tmp_path / "2024.xls")
    found = read(tmp_path / "2024.xls")
    assert found.facts[0]["cop_per_kwh"] == ["0.7999999999999999", *RAMP[1:]]
    assert found.rejections == [(5, "hour 1: 'x' is not a number")]


def test_a_workbook_whose_zip_headers_disagree_and_has_a_far_stray_cell(tmp_path):
    plain = workbook(tmp_path / "a.xlsx", PrecBolsNaci=pandas_rows())
    stray = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as copy:
        for part in source.infolist():
            copy.writestr(part, source.read(part).replace(b"</sheetData>", stray))
            part.date_time = (1980, 1, 1, 0, 0, 0)
    assert clean(tmp_path / "b.xlsx").facts == [SPOT]


@pytest.mark.parametrize(
    ("title", "field", "value"),
    [
        ("Precio Bolsa Nacional ($/MWh)", "cop_per_kwh", "0.101"),
        ("Generación (MWh)", "kwh", "101000"),
        ("Generación (millones de kWh)", "kwh", "101000000"),
        ("Generación (TWh)", "kwh", "101000000000"),
        ("Generación de 2 millones de hogares (kWh)", "kwh", "101"),
        ("Precio Bolsa Nacional (miles de COP/MWh)", "cop_per_kwh", "101"),
        ("Restricciones (miles de pesos)", "cop", "101000"),
        ("Restricciones (miles de millones $)", "cop", "101000000000"),
        ("Disponibilidad Real (MW)", "mw", "101"),
        ("Disponibilidad Real (kW)", "mw", "0.101"),
    ],
)
def test_a_unit_in_the_title_is_converted(tmp_path, title, field, value):
    subject = [] if "cop" in field else ["Recurso"]
    rows = [[title], ["Fecha", *subject, *FROM_ZERO], [DAY, *subject, *RAMP]]
    assert clean(write(tmp_path / "a.csv", table(rows))).facts[0][field][0] == value


def demand_rows(*rows, agent="Codigo Comercializador"):
    header = ["Fecha", agent, "Mercado", *FROM_ZERO, "Versión"]
    body = [[DAY, "AAAC", market, *[kwh] * 24, version] for market, kwh, version in rows]
    return table([["Demanda comercial por comercializador"], header, *body], ";")


@pytest.mark.parametrize("agent", ["Codigo Comercializador", "Cód. del agente", "C?digo Agente"])
def test_markets_are_summed_exactly_even_in_different_versions(tmp_path, agent):
    rows = demand_rows(("REGULADO", "0.1", "TXF"), ("NO REGULADO", "0.2", "TX3"), agent=agent)
    found = clean(write(tmp_path / "a.csv", rows))
    assert found.facts == [fact("demand", agent="AAAC", day=DAY, kwh=["0.3"] * 24, version="TX3")]
    assert "commercial demand stands in" in found.remarks


def test_an_unknown_column_of_codes_does_not_pass_for_the_whole_system(tmp_path):
    rows = demand_rows(("REGULADO", "1", "TXF"), agent="Empresa")
    assert "'Empresa' is unknown" in read(write(tmp_path / "a.csv", rows)).reason


def test_a_sum_with_a_bad_addend_is_withheld(tmp_path):
    rows = demand_rows(("REGULADO", "#REF!", "TX3"), ("NO REGULADO", "2", "TX3"))
    found = read(write(tmp_path / "a.csv", rows))
    assert (found.facts, found.rejections) == ([], [(3, "hour 1: '#REF!' is not a number")])


def test_a_repeated_row_is_not_summed_and_a_different_one_is_rejected(tmp_path):
    rows = demand_rows(*[("REGULADO", kwh, "TX3") for kwh in (5, 5, 6)])
    found = read(write(tmp_path / "a.csv", rows))
    assert found.facts[0]["kwh"] == ["5"] * 24
    assert [line for line, _ in found.rejections] == [5]


def test_offers_take_the_dispatch_price_and_reservoirs_the_useful_energy(tmp_path):
    prices = [f"Precio de Oferta {which} $/kWh" for which in ("Ideal", "de Despacho", "Declarado")]
    offers = [
        ["Fecha", *prices, "Recurso"],
        ["13/02/2024", 1, 2, 3, "P"],
        ["1/02/2024", 1, "", 3, "P"],
    ]
    volumes = [
        "Volumen Útil Diario Mm3",
        "Volumen ï¿½til Diario Energï¿½a kWh",
        "Volumen Energía kWh",
    ]
    levels = [["Fecha", "Nombre Embalse", *volumes], ["13/02/2024", "R", 1, 2, 3]]
    files = [
        write(tmp_path / f"{n}.csv", table(t, ";").encode("cp1252"))
        for n, t in enumerate((offers, levels))
    ]
    found = clean(*files)
    assert found.facts == [
        fact("offer", plant="P", day=DAY, cop_per_kwh="2"),
        fact("reservoir_level", reservoir="R", day=DAY, kwh="2"),
    ]
    assert "not used: Precio de Oferta Ideal $/kWh, Precio de Oferta Declarado" in found.remarks


@pytest.mark.parametrize("form", ["json", "csv"])
def test_simem_gives_a_fact_for_each_version_in_any_row_order(tmp_path, form):
    records = simem_records("PB_Nal", DAY, "TXF", RAMP) + simem_records("PB_Int", DAY, "TXF", RAMP)
    records += simem_records("PB_Nal", DAY, "TX3", [7, 8])
    random.Random(5).shuffle(records)
    as_csv = table([list(records[0]), *(record.values() for record in records)])
    found = clean(write(tmp_path / f"a.{form}", as_csv if form == "csv" else simem_reply(records)))
    assert found.facts == [
        SPOT | {"version": "TXF"},
        SPOT | {"version": "TX3", "cop_per_kwh": ["7", "8", *[None] * 22]},
    ]
    assert "not used: PB_Int" in found.remarks


def test_a_field_that_only_late_records_have_is_read(tmp_path):
    days = ("2024-02-10", "2024-02-11", "2024-02-12")
    records = [r for day in days for r in simem_records("PB_Int", day, "TX2", RAMP)]
    records += simem_records("DdaReal", DAY, "TX2", RAMP, "kWh", CodigoSICAgente="A")
    found = clean(write(tmp_path / "a.json", simem_reply(records)))
    assert found.facts == [fact("demand", agent="A", day=DAY, kwh=RAMP, version="TX2")]


def test_simem_sums_markets_within_each_version(tmp_path):
    records = [
        record
        for version, market, mwh in (("TX2", "R", 1), ("TX2", "NR", 2), ("TXR", "R", 4))
        for record in simem_records(
            "DdaReal", DAY, version, [mwh], "MWh", CodigoSICAgente="A", TipoMercado=market
        )
    ]
    found = clean(write(tmp_path / "a.json", simem_reply(records)))
    assert [(f["version"], f["kwh"][0]) for f in found.facts] == [("TX2", "3000"), ("TXR", "4000")]
    assert "2024-02-13, is partial: it ends with hour 1" in found.remarks


@pytest.mark.parametrize(
    "moment",
    [
        "2024-02-13T23:00:00",
        "13/02/2024 11:00:00 p. m.",
        "2024-02-14T04:00:00Z",
        "2024-02-14 09:30+05:30",
    ],
)
def test_timestamps_are_brought_to_bogota_hours(tmp_path, moment):
    rows = [["CodigoVariable", "FechaHora", "Valor"], ["PB_Nal", moment, 9]]
    [found] = clean(write(tmp_path / "a.csv", table(rows))).facts
    assert (found["day"], found["cop_per_kwh"]) == (DAY, [*[None] * 23, "9"])


def test_a_daily_total_is_not_taken_for_every_hour(tmp_path):
    rows = [["Fecha", "Recurso", "Generación kWh"], [DAY, "P", 2400]]
    assert (
        "no series we use: Gene by the day" in read(write(tmp_path / "a.csv", table(rows))).reason
    )


def test_a_report_whose_dates_have_another_heading_is_told_which(tmp_path):
    rows = [["Jornada", *FROM_ZERO], [DAY, *RAMP]]
    assert "head it Fecha" in read(write(tmp_path / "PrecBolsNaci.csv", table(rows))).reason


def test_a_missing_hour_column_refuses_the_table(tmp_path):
    rows = [["Fecha", *FROM_ZERO[1:]], [DAY, *RAMP[1:]]]
    assert "23 hour columns" in read(write(tmp_path / "PrecBolsNaci.csv", table(rows))).reason


def test_a_last_day_whose_evening_is_blank_is_partial_unless_every_day_is_so(tmp_path):
    def remarks(first_day):
        rows = [("2024-02-12", "P", first_day), (DAY, "P", [*RAMP[:20], *[""] * 4])]
        return clean(write(tmp_path / "a.json", api_reply("Gene", "Recurso", *rows))).remarks

    assert "partial: it ends with hour 20" in remarks(RAMP)
    assert "partial" not in remarks([*RAMP[:20], *[""] * 4])


def test_details_above_the_header_and_a_stray_number_in_it(tmp_path):
    rows = [["Fecha de generación:", "2024-03-01"], ["Fecha", *FROM_ZERO, 31], [DAY, *RAMP, 5]]
    assert clean(write(tmp_path / "Precio de bolsa.csv", table(rows))).facts == [SPOT]
    assert "--metric" in read(write(tmp_path / "Generación/a.csv", table(rows))).reason


def test_simems_daily_data_sets(tmp_path):
    dated = {"FechaPublicacion": "2024-02-15", "Fecha": DAY, "RegionHidrologica": "Valle"}
    level = {"CodigoEmbalse": "R", "VolumenUtilDiarioEnergia": 1, "VolumenTotalEnergia": 9}
    inflow = {"CodigoSerieHidrologica": "Colombia", "PromedioAcumuladoEnergia": 9}
    inflow |= {"AportesHidricosEnergia": 2, "MediaHistoricaEnergia": 3}
    owed = {"CodigoVariable": "OEFDiaria", "FechaInicio": DAY, "CodigoDuracion": "P1D"}
    owed |= {"CodigoPlanta": "P", "UnidadMedida": "kWh", "Version": "TX2", "Valor": 4}
    for name, record in {"a": dated | level, "b": dated | inflow, "c": owed}.items():
        write(tmp_path / f"{name}.json", simem_reply([record]))
    assert clean(tmp_path).facts == [
        fact("inflow", river="SIN", day=DAY, kwh="2"),
        fact("mean_inflow", river="SIN", day=DAY, kwh="3"),
        fact("obligation", plant="P", day=DAY, kwh="4", version="TX2"),
        fact("reservoir_level", reservoir="R", day=DAY, kwh="1"),
    ]


@pytest.mark.parametrize("first", [0, 1])
def test_a_column_of_hours_is_read_once_its_numbering_shows(tmp_path, first):
    rows = [["Fecha", "Hora", "Valor"], *([DAY, *pair] for pair in enumerate(RAMP, first))]
    assert clean(write(tmp_path / "PrecBolsNaci.csv", table(rows))).facts == [SPOT]
    morning = write(tmp_path / "PrecBolsNaci.csv", table([rows[0], *rows[2:9]]))
    assert "0 to 23 or from 1 to 24" in read(morning).reason
