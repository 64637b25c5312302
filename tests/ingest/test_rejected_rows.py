"""A rejected row leaves a gap. No zero, partial sum or other price takes its place."""

import pytest

from tests.support.files import (
    ASIC_HOURS,
    FROM_ZERO,
    RAMP,
    clean,
    json_lines,
    read,
    simem_records,
    simem_reply,
    table,
    write,
)
from tests.support.market import plant

DAY = "2024-02-13"
SPOILED = pytest.mark.parametrize("values", [RAMP[:5], ["x", *RAMP[1:]]], ids=["short", "text"])


def generation(tmp_path, *rows):
    """Plant A ran as units U1 and U2 on the day before."""
    before = [["2024-02-12", unit, *RAMP] for unit in ("U1", "U2")]
    rows = [["Fecha", "Recurso", *FROM_ZERO], *before, *rows, [DAY, "B", *[500] * 24]]
    plants = json_lines(tmp_path / "plants.jsonl", plant("A", aliases=["U1", "U2"]))
    return plants, write(tmp_path / "Gene.csv", table(rows))


@pytest.mark.parametrize(
    "row",
    [[DAY, "U1", *RAMP[:5]], [DAY, "U1", "x", *RAMP[1:]], ["2024-02-31", "U1", *RAMP]],
    ids=["short", "text", "date"],
)
def test_its_plant_is_not_idle(tmp_path, row):
    found = read(*generation(tmp_path, row))
    assert [line for line, _ in found.rejections] == [4]
    assert [f["plant"] for f in found.of("metering") if f["day"] == DAY] == ["B"]
    assert "is not taken to be idle" in found.remarks


def test_a_plant_is_not_idle_while_one_of_its_units_has_a_row(tmp_path):
    found = clean(*generation(tmp_path, [DAY, "U1", *RAMP]))
    assert found.of("metering")[1]["kwh"] == RAMP
    assert "idle" not in found.remarks


@SPOILED
@pytest.mark.parametrize(
    ("name", "above", "labels"),
    [
        ("Gene.csv", [["Fecha", "Recurso", *FROM_ZERO]], [[DAY, "U1"], [DAY, "U2"]]),
        ("2024/dDEC0213.TXT", [], [["U1"], ["U2"]]),
        ("ofei.txt", [[f"Ofertas Iniciales para: {DAY}"]], [["A1", "D"], ["A2", "D"]]),
        (
            "2024/adem0213.txf",
            [["CODIGO", "AGENTE", "CONTENIDO", *ASIC_HOURS]],
            [["DMRE", "AAAC", "kWh"], ["DMNR", "AAAC", "kWh"]],
        ),
    ],
    ids=["report", "schedule", "ofei", "adem"],
)
def test_its_sum_is_withheld(tmp_path, name, above, labels, values):
    plants = json_lines(tmp_path / "plants.jsonl", plant("A", aliases=["U1", "U2"]))
    rows = [*above, [*labels[0], *RAMP], [*labels[1], *values]]
    found = read(plants, write(tmp_path / name, table(rows)), schedule_as_metering=True)
    assert [line for line, _ in found.rejections] == [len(rows)]
    assert [f["kind"] for f in found.facts] == ["plant"]


@pytest.mark.parametrize("fault", [{"Valor": "x"}, {"Version": "?"}, {"UnidadMedida": "m3"}])
def test_only_its_own_hour_and_version_are_withheld(tmp_path, fault):
    records = [
        record
        for version in ("TX2", "TXR")
        for market in ("R", "NR")
        for record in simem_records(
            "DdaReal", DAY, version, [1, 2], "kWh", CodigoSICAgente="A", TipoMercado=market
        )
    ]
    records[0] |= fault
    found = read(write(tmp_path / "a.json", simem_reply(records)))
    assert [(f["version"], f["kwh"][:2]) for f in found.facts] == [
        ("TX2", [None, "4"]),
        ("TXR", ["2", "4"]),
    ]


@SPOILED
@pytest.mark.parametrize("others", [[], ["2"]])
def test_no_other_price_of_preofe_stands_in_for_it(tmp_path, values, others):
    rows = [["SUBMERCADO", "FECHA", "CONFIGURACION", "CONCEPTO", *ASIC_HOURS]]
    rows += [["A", DAY, "1" if others else "0", "PRECOG", *values]]
    rows += [["A", DAY, which, "PRECOG", *RAMP] for which in (*others, "LIQUIDACION")]
    found = read(write(tmp_path / "preofe02.txf", table(rows, ";")))
    assert (found.facts, [line for line, _ in found.rejections]) == ([], [2])


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("Gene.csv", table([["Fecha", "Recurso", *FROM_ZERO], ["9999-12-31", "A", *RAMP]]), "2100"),
        ("a.csv", "CodigoVariable,FechaHora,Valor\nPB_Nal,0001-01-01T00:00Z,1\n", "calendar"),
        ("2024/dDEM0213.TXT", table([["Total", *RAMP, "1e999"]]), "too large"),
        (
            "a.json",
            '[{"Variable": "PB_Nal", "FechaHora": "2024-02-13", "Valor": 1e9999999}]',
            "large",
        ),
    ],
    ids=["last day", "first day", "total", "json"],
)
def test_a_date_or_figure_too_far_out_for_arithmetic(tmp_path, name, text, reason):
    assert reason in read(write(tmp_path / name, text)).reason
