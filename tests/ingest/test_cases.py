"""Kinds of real file that are easy to misread: a sample in `cases/`, and its relatives."""

import csv
import json
from decimal import Decimal

import pytest

from embalse.engine.fact_store import FactStore
from embalse.ingest.catalog.series import API_SERIES, CAPACITY, Series
from embalse.ingest.catalog.titles import identify
from tests.support.files import (
    ASIC_HOURS,
    CASES,
    FROM_ZERO,
    RAMP,
    api_reply,
    clean,
    load,
    read,
    simem_records,
    simem_reply,
    table,
    workbook,
    write,
)
from tests.support.market import fact

DAY = "2024-02-13"
SPOT = fact("spot_price", day=DAY, cop_per_kwh=RAMP)
DEMAND = fact("demand", agent="SIN", day=DAY, kwh=RAMP)
WIDE = [["Fecha", *FROM_ZERO], [DAY, *RAMP]]
BY_PLANT = [["Fecha", "Recurso", *FROM_ZERO], [DAY, "P", *RAMP]]
LEVELS = ["FechaPublicacion", "Fecha", "CodigoEmbalse", "VolumenUtilDiarioEnergia"]


def total(facts, field="kwh"):
    values = (one[field] for one in facts)
    return sum(sum(map(Decimal, v)) if isinstance(v, list) else Decimal(v) for v in values)


def long_table(*headings, values=lambda value: [value]):
    moments = (f"{DAY} {hour:02}:00:00" for hour in range(24))
    rows = ([moment, *values(value)] for moment, value in zip(moments, RAMP, strict=True))
    return table([["fecha_hora", *headings], *rows])


def test_hours_h01():
    [found] = clean(CASES / "hours-h01").facts
    assert (found["agent"], total([found])) == ("SIN", 120_000_276)


@pytest.mark.parametrize(
    ("style", "first"),
    [
        *(("h{}", 1), ("H{:02}", 0), ("P{}", 1), ("Periodo {}", 1), ("HE{:02}", 1)),
        *(("hora_{:02}", 1), ("{:02}:00", 1), ("{}h", 0), ("Hora {} ($/kWh)", 1)),
        ("{:02}:00-{:02}:00", 0),
    ],
)
def test_hours_in_any_style_as_headings_or_as_a_column(tmp_path, style, first):
    labels = [style.format(hour, hour + 1) for hour in range(first, first + 24)]
    wide = [["Fecha", *labels], [DAY, *RAMP]]
    long = [[DAY, *pair] for pair in zip(labels, RAMP, strict=True)]
    for rows in (wide, [["Fecha", "Hora", "Valor"], *long], [["Date", "variable", "value"], *long]):
        assert clean(write(tmp_path / "PrecBolsNaci.csv", table(rows))).facts == [SPOT]


@pytest.mark.parametrize("flags", [{}, {"metric": "DemaReal"}])
def test_long_value_heading(flags):
    [found] = clean(CASES / "long-value-heading", **flags).facts
    assert (found["agent"], total([found])) == ("SIN", 168_000_276)


@pytest.mark.parametrize(
    ("name", "heading", "flags", "expected"),
    [
        ("precio_bolsa", "precio", {}, SPOT),
        ("PrecBolsNaci", "COP/kWh", {}, SPOT),
        ("PrecBolsNaci", "y", {}, SPOT),
        ("datos", "price", {"metric": "spot_price"}, SPOT),
        ("DemaReal", "energia_mwh", {}, DEMAND | {"kwh": [f"{kwh}000" for kwh in RAMP]}),
        ("PrecBolsNaci", "demanda_kwh", {}, None),
        ("datos", "demanda_kwh", {"metric": "spot_price"}, None),
        ("DemaReal", "temperatura", {"metric": "DemaReal"}, None),
        ("DemaReal", "demanda_pronosticada", {}, None),
        ("precio_bolsa_internacional", "precio_bolsa", {}, None),
    ],
)
def test_a_long_tables_name_says_what_its_heading_leaves_open(
    tmp_path, name, heading, flags, expected
):
    text = long_table("mes", heading, values=lambda value: [2, value])
    assert read(write(tmp_path / f"{name}.csv", text), **flags).facts == [expected] * bool(expected)


def test_a_heading_that_only_hints_asks_for_the_flag(tmp_path):
    assert "--metric" in read(write(tmp_path / "a.csv", long_table("demanda_kwh"))).reason


def test_a_column_of_generation_in_a_schedule_is_the_schedule(tmp_path):
    text = long_table("Recurso", "Generación", values=lambda value: ["P", value])
    assert "a schedule" in read(write(tmp_path / "GeneProgDesp.csv", text)).reason


def test_daily_price_columns():
    reason = read(CASES / "daily-price-columns/precios.csv").reason
    assert "it holds daily figures, and the spot price is needed by the hour" in reason


def test_simem_array_of_replies():
    found = clean(CASES / "simem-array-of-replies").facts
    assert (len(found), total(found, "cop_per_kwh")) == (2, 14_952)


HOURS = simem_records("PB_Nal", DAY, "", RAMP)
HALVES = [json.loads(simem_reply(half)) for half in (HOURS[:9], HOURS[9:])]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([json.loads(simem_reply([])), *HALVES], indent=1),
        "\n".join(map(json.dumps, HALVES)),
        json.dumps([reply["result"] for reply in HALVES]),
        json.dumps([HOURS[:9], HOURS[9:]]),
        json.dumps(HALVES).upper().replace("TRUE", "true"),
        json.dumps([HOURS[0], *json.loads(json.dumps(HOURS[1:]).lower())]),
        f"[{api_reply('PrecBolsNaci', 'Sistema', (DAY, '', RAMP))}]".lower(),
    ],
    ids=["empty first", "lines", "results", "bare arrays", "capitals", "two cases", "api xm"],
)
def test_replies_gathered_in_any_way_and_any_case(tmp_path, text):
    assert clean(write(tmp_path / "a.json", text)).facts == [SPOT]


@pytest.mark.parametrize("place", [0, 1, 2])
def test_an_error_among_the_replies_is_told_and_the_rest_are_read(tmp_path, place):
    replies = [*HALVES[:place], {"status": False, "message": "rango"}, *HALVES[place:]]
    found = read(write(tmp_path / "a.json", json.dumps(replies)))
    assert found.facts == [SPOT]
    assert "one of its replies is an error" in found.reason and "rango" in found.reason


def test_replies_of_two_data_sets_in_one_array(tmp_path):
    level = dict(zip(LEVELS, [DAY, DAY, "R", 7], strict=True))
    text = json.dumps([*HALVES, json.loads(simem_reply([level]))])
    assert clean(write(tmp_path / "a.json", text)).facts == [
        fact("reservoir_level", reservoir="R", day=DAY, kwh="7"),
        SPOT,
    ]


def test_simem_header_case():
    assert [one["kwh"] for one in clean(CASES / "simem-header-case").facts] == ["400000000"]


@pytest.mark.parametrize("case", [str.upper, str.lower])
@pytest.mark.parametrize(
    "name",
    [
        "inflow-two-sources/BA1C55.csv",
        "simem-aggregate-reservoir/c51127.csv",
        "asic-folder-other-files/2024-02/trsd0201.tx2",
        "no-ihdia-no-reason/Disponibilidad_Declarada_(kW)_2024.csv",
    ],
)
def test_letter_case_of_a_header_or_a_name_changes_nothing(tmp_path, name, case):
    header, _, rows = (CASES / name).read_text("utf-8").partition("\n")
    write(tmp_path / case(name), f"{case(header)}\n{rows}")
    assert clean(tmp_path).facts == clean(CASES / name).facts != []


def test_simem_aggregate_reservoir():
    found = clean(CASES / "simem-aggregate-reservoir")
    assert (len(found.facts), total(found.facts)) == (2, 500_000_000)
    assert "national total" in found.remarks and "AGREGADO" not in found.remarks


def test_totals_are_passed_over_and_bogotas_aggregate_is_a_reservoir(tmp_path):
    names = ["Total Nacional", "AGREGADO_ANTIOQUIA", "Colombia", "SIN", "AGREGADO BOGOTA"]
    file = write(tmp_path / "a.csv", table([LEVELS, *([DAY, DAY, name, 5] for name in names)]))
    assert [one["reservoir"] for one in clean(file).facts] == ["AGREGADO BOGOTA"]


def test_the_national_inflow_is_the_systems_and_a_regions_is_passed_over(tmp_path):
    header = ["Fecha", "CodigoSerieHidrologica", "AportesHidricosEnergia"]
    rows = [[DAY, name, 5] for name in ("AGREGADO_SIN", "Total Valle", "EMBACLAR")]
    found = clean(write(tmp_path / "a.csv", table([header, *rows])))
    assert [one["river"] for one in found.facts] == ["EMBACLAR", "SIN"]


def test_negative_level():
    found = clean(CASES / "negative-level")
    assert [one["kwh"] for one in found.facts] == ["250000", "0"]
    assert "are taken as zero: 1" in found.remarks and ": 2 facts" in found.remarks


def test_a_level_far_below_zero_is_rejected_and_is_not_counted(tmp_path):
    rows = [[DAY, DAY, "A", -(10**9)], [DAY, DAY, "B", 1]]
    found = read(write(tmp_path / "a.csv", table([LEVELS, *rows])))
    assert "negative" in found.reason and ": 1 fact\n" in found.remarks


def test_blank_hours_of_real_availability_are_counted_and_a_flag_reads_them_as_zero():
    file = CASES / "blank-availability/DispoReal.json"
    unknown, zeroed = clean(file), clean(file, blank_as_zero=True)
    assert "taken as unknown: 24." in unknown.remarks and "--blank-as-zero" in unknown.remarks
    assert [one["mw"] for one in zeroed.facts if one not in unknown.facts] == [["0"] * 24]


def test_asic_folder_other_files():
    for flags in ({}, {"metric": "PrecBolsNaci"}, {"schedule_as_metering": True}):
        found = clean(CASES / "asic-folder-other-files", **flags)
        assert [(one["kind"], one["version"]) for one in found.facts] == [("spot_price", "TX2")]
        assert "COMPAGPE0201.Tx2 and 1 more: skipped" in found.remarks
        assert "--metric" not in found.remarks


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("cxcsb0213.TXF", WIDE),
        ("grip0213.txr.csv", BY_PLANT),
        ("dspcttos0213.tx1", [["CONTRATO", "VENDEDOR", "DESP_HORA 01"], [1, "AAAG", 5]]),
        ("tgrl0213.tx2", [["CODIGO", "CONTENIDO", *ASIC_HOURS], ["XXXX", "kWh", *RAMP]]),
        (
            "pap02.txf",
            [["SUBMERCADO", "FECHA", "CONFIGURACION", *ASIC_HOURS], ["P", DAY, 0, *RAMP]],
        ),
        ("renamed.csv", [["Fecha", "Nombre", *ASIC_HOURS], [DAY, "TECHO", *RAMP]]),
    ],
)
def test_no_flag_makes_another_file_of_the_asic_ours(tmp_path, name, rows):
    write(tmp_path / "2024" / name, table(rows, ";"))
    write(tmp_path / "2024/unnamed.csv", table(WIDE))
    assert clean(tmp_path, metric="PrecBolsNaci").facts == [SPOT]


@pytest.mark.parametrize(
    "case", ["other-series-as-spot-price", "other-series-as-schedule", "unused-xm-metric-rejected"]
)
@pytest.mark.parametrize("flags", [{}, {"metric": "PrecBolsNaci"}, {"schedule_as_metering": True}])
def test_other_series_give_no_fact_and_no_advice(tmp_path, case, flags):
    found = clean(CASES / case, **flags)
    assert found.facts == []
    assert "skipped: it holds no series we use" in found.remarks and "--" not in found.remarks


@pytest.mark.parametrize(
    "title",
    [
        *("Máximo Precio de Oferta Nacional", "Precio Bolsa Promedio Aritmético TX1"),
        *("Compras Bolsa Nacional Energía", "Precio de bolsa proyectado", "PRECTRANSBOLSA"),
        *("Costo Marginal Despacho Programado", "Generación Fuera de Mérito", "geneidea"),
        *("Ejecución de Garantías Restricciones", "Perdidas Demanda", "Pérdidas ($)"),
        *("Disponibilidad Programada", "Exportaciones Energía", "IrrPanel", "TempAmbSolar"),
        *("Demanda Real No Regulada", "Restricciones (kWh)", "GENERACIONIDEAL", "Precio Escasez"),
    ],
)
def test_a_similar_title_is_never_ours_wherever_it_stands(tmp_path, title):
    flags = {"metric": "Gene", "schedule_as_metering": True}
    named = write(tmp_path / f"{title}.csv", table(BY_PLANT))
    titled = write(tmp_path / "a.csv", table([[title], *BY_PLANT]))
    for file in (named, titled):
        assert f"no series we use: {title}" in read(file, **flags).reason


def test_a_files_name_that_says_more_than_its_sheets_decides(tmp_path):
    sheets = {"Generación": BY_PLANT}
    assert "no series" in read(workbook(tmp_path / "Generación Ideal.xlsx", **sheets)).reason
    assert len(clean(workbook(tmp_path / "Informe de ventas.xlsx", **sheets)).facts) == 1


def test_no_other_metric_of_xms_catalogue_is_taken_for_ours(reference_data):
    ours = {series.name: series for series in (*API_SERIES, CAPACITY)}
    with (reference_data / "formats/api-xm/metricas.csv").open(encoding="utf-8") as file:
        metrics = list(csv.DictReader(file))
    for metric, case in ((m, c) for m in metrics for c in (str, str.upper, str.lower)):
        by_id, by_name = identify(case(metric["MetricId"])), identify(case(metric["MetricName"]))
        if series := ours.get(metric["MetricId"]):
            assert by_id is by_name is series, metric
        else:
            assert isinstance(by_id, str) and not isinstance(by_name, Series), metric


def test_hundreds_of_names_or_series_make_a_short_remark(tmp_path):
    rows = [BY_PLANT[0], *([DAY, f"PLANTA {number}", *RAMP] for number in range(300))]
    write(tmp_path / "Gene.csv", table(rows))
    others = [one for n in range(99) for one in simem_records(f"Otra{n}", DAY, "TX1", [1])]
    write(tmp_path / "a.json", simem_reply(HOURS + others))
    remarks = clean(tmp_path).remarks
    assert "names (300)" in remarks and "and 294 more" in remarks and "and 93 more" in remarks
    assert max(map(len, remarks.replace(str(tmp_path), "").splitlines())) < 160


def last_index(market):
    found = market.results("outage_index", plant="TER1")[-1]
    return found["ihdia"], [Decimal(hours) for hours in found["ihdia_hours"]]


def test_blank_availability_with_the_flag(market):
    load(market, CASES / "blank-availability", blank_as_zero=True)
    assert last_index(market)[0] == "0.2500"


def test_plant_absent_from_one_file(market):
    load(market, CASES / "plant-absent-from-one-file")
    assert last_index(market) == ("0.5000", [48, 0, 48])


def test_simem_republished():
    assert [one["kwh"] for one in clean(CASES / "simem-republished").facts] == ["410000000"]


@pytest.mark.parametrize("version", ["", "TX2"])
@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
@pytest.mark.parametrize("apart", [False, True])
def test_the_later_publication_wins_whichever_file_is_newer(
    market, tmp_path, version, order, apart
):
    files = []
    for published, price, saved in (("2024-02-20T09:00:00", 7, 1000), ("2024-02-15", 5, 2000)):
        rows = simem_records("PB_Nal", DAY, version, [price] * 24, FechaPublicacion=published)
        files.append(write(tmp_path / f"{price}.json", simem_reply(rows), saved))
    for paths in [[files[at]] for at in order * 2] if apart else [[files[at] for at in order]]:
        load(market, *paths)
    held = json.loads(FactStore(market.store).standing("spot_price", DAY).current())
    assert set(held["values"]) == {"7.000000"}


def test_two_values_published_at_once_are_still_a_conflict(tmp_path):
    found = read(write(tmp_path / "a.csv", table([LEVELS, [DAY, DAY, "R", 1], [DAY, DAY, "R", 2]])))
    assert "another value" in found.reason


@pytest.mark.parametrize(
    "loads",
    [
        [""],
        ["BA1C55.csv", "Aportes_Diario_2024.csv"],
        ["Aportes_Diario_2024.csv", "BA1C55.csv", ""],
    ],
)
def test_inflow_two_sources(market, loads):
    remarks = [load(market, CASES / "inflow-two-sources" / name) for name in loads]
    [month] = market.results("hydrology")
    assert (month["hsin_kwh_per_day"], month["dry"], month["missing"]) == ("3000000.000", True, [])
    assert "both by name and by code" in remarks[-1] and "RIO CLARO, RIO HONDO" in remarks[-1]


def test_a_download_of_one_river_does_not_displace_that_of_all(tmp_path):
    write(
        tmp_path / "a.json", api_reply("AporEner", "Rio", (DAY, "CLARO", "1"), (DAY, "HONDO", "2"))
    )
    write(tmp_path / "b.csv", f"Fecha,CodigoSerieHidrologica,AportesHidricosEnergia\n{DAY},X,1\n")
    assert [one["river"] for one in clean(tmp_path).facts] == ["CLARO", "HONDO"]


def test_simems_json_and_csv_of_one_version_agree_despite_32_bit_floats(market, tmp_path):
    for name, price in (("a.json", 1055.309814453125), ("b.json", "1055.3098")):
        write(tmp_path / name, simem_reply(simem_records("PB_Nal", DAY, "TX1", [price])))
    load(market, tmp_path)
    assert {one["cop_per_kwh"][0] for one in clean(tmp_path).facts} == {"1055.3098"}


@pytest.mark.parametrize("name", ["dAGC0213.TXT", "rSEGDES0213.txt", "dPRU0213_NAL.txt"])
def test_no_flag_makes_another_file_of_the_dispatch_centre_ours(tmp_path, name):
    write(tmp_path / "2024" / name, table([["P", *RAMP], ["Total", *RAMP]]))
    for flags in ({}, {"metric": "GeneProgDesp", "schedule_as_metering": True}):
        found = clean(tmp_path, **flags)
        assert found.facts == [] and "--metric" not in found.remarks
