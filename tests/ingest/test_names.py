import pytest

from tests.support.files import clean, json_lines, table, write
from tests.support.market import fact, plant

PLANTS = [
    plant("GTPE", aliases=["Peñol Guatapé", "UNIDAD A", "UNIDAD B"]),
    plant("X1", aliases=["COMPARTIDO", "X2"]),
    plant("X2", aliases=["COMPARTIDO"]),
]


def obligations(tmp_path, *names):
    rows = [["2024-02-13", name, 10] for name in names]
    return write(
        tmp_path / "oef.csv", table([["Fecha", "Recurso", "Obligación Energía Firme kWh"], *rows])
    )


def resolved(*paths):
    found = clean(*paths)
    return {f["plant"]: f["kwh"] for f in found.of("obligation")}, found.remarks


@pytest.mark.parametrize(
    "name", ["gtpe", "PENOL GUATAPE", "peñol_guatape", "PeÃ±olGuatapÃ©", "PE\ufffdOL GUATAP?"]
)
def test_case_accents_and_spaces_do_not_matter_nor_does_the_order_of_files(tmp_path, name):
    plants = json_lines(tmp_path / "plants.jsonl", *PLANTS)
    assert resolved(obligations(tmp_path, name), plants)[0] == {"GTPE": "10"}


def test_units_are_summed_and_a_code_beats_an_alias(tmp_path):
    plants = json_lines(tmp_path / "plants.jsonl", *PLANTS)
    file = obligations(tmp_path, "UNIDAD A", "UNIDAD B", "x2")
    assert resolved(plants, file)[0] == {"GTPE": "20", "X2": "10"}


def test_unknown_and_shared_names_are_listed_once_and_not_guessed(tmp_path):
    plants = json_lines(tmp_path / "plants.jsonl", *PLANTS)
    files = [obligations(tmp_path / folder, "PENOL GUATAPE 9", "COMPARTIDO") for folder in "ab"]
    codes, remarks = resolved(plants, *files)
    assert set(codes) == {"PENOL GUATAPE 9", "COMPARTIDO"}
    assert remarks.count("COMPARTIDO (near: X1, X2), PENOL GUATAPE 9 (near: GTPE)") == 1


def test_an_alias_that_was_corrected_no_longer_counts(tmp_path):
    facts = [plant("A", revision=1), plant("A", aliases=["N"]), plant("B", aliases=["N"])]
    plants = json_lines(tmp_path / "plants.jsonl", *facts)
    assert resolved(plants, obligations(tmp_path, "N"))[0] == {"B": "10"}


def test_the_operators_list_ties_names_to_codes(tmp_path):
    rows = [
        ["Values_Code", "Values_Name", "Values_Disp", "Date"],
        ["X1", "EL RÍO", "DC", "2024-05-13"],
    ]
    listing = write(tmp_path / "listado.csv", table(rows))
    plants = json_lines(tmp_path / "plants.jsonl", *PLANTS)
    assert resolved(plants, obligations(tmp_path, "El Rio"), listing)[0] == {"X1": "10"}


def test_plain_tables_register_plants_and_use_their_aliases(tmp_path):
    header = "plant,agent,technology,capacity_mw,commissioned,aliases\n"
    plants = write(tmp_path / "p.csv", header + "A,G,hydro,5,2000-01-01,Uno|Dos\n")
    metering = write(tmp_path / "metering.csv", "plant,day,kwh\nDOS,2024-02-13,5\n")
    assert clean(metering, plants).facts[0] == fact(
        "metering", plant="A", day="2024-02-13", kwh="5"
    )
