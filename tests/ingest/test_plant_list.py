"""The operator's lists register their plants, and the user's own facts win."""

import json
from itertools import permutations

import pytest

from embalse.engine.fact_store import FactStore
from tests.support.files import CASES, api_reply, clean, json_lines, load, table, write
from tests.support.market import fact, plant, read_facts

CASE = CASES / "plant-list-registers-nothing"
LIST, GENERATION, AVAILABILITY = sorted(CASE.iterdir(), reverse=True)
HEADER = LIST.read_text("utf-8").splitlines()[0].split(",")
RESOURCE = {"Code": "TER1", "Name": "TERMO UNO", "Type": "TERMICA", "Disp": "DESPACHADO"}
RESOURCE |= {"CompanyCode": "WXYG", "EnerSource": "CARBON", "OperStartdate": "2010-01-15"}


def listing(path, *rows, saved=None):
    """Each row is a code, a capacity, a fuel and a state."""
    full = (
        [code, f"LA {code}", mw, "NO", "DC", fuel, "2010-01-15", "Uno S.A.", state, "TERMICA"]
        for code, mw, fuel, state in rows
    )
    return write(path, table([HEADER, *full]), saved)


def resources(folder):
    items = [{"Date": "2024-05-13", "ListEntities": [{"Id": "Sistema", "Values": RESOURCE}]}]
    return write(
        folder / "a.json", json.dumps({"Metric": {"Id": "ListadoRecursos"}, "Items": items})
    )


def indices(market):
    found = market.results("outage_index")
    return {(one["plant"], one["ihdia"], one["capacity_mw"]) for one in found}


def test_the_list_with_generation_and_availability_gives_the_index(market):
    assert clean(CASE).of("plant") == [
        plant("TER1", "gas", "100", agent="ABCG", commissioned="2010-01-15", aliases=["TERMO UNO"])
        | {"from": "1880-01-01"}
    ]
    load(market, CASE)
    assert indices(market) == {("TER1", "0.2000", "100.000")}


@pytest.mark.parametrize("order", list(permutations([LIST, GENERATION, AVAILABILITY])))
def test_in_separate_loads_in_any_order(market, order):
    for file in order:
        load(market, file)
    assert indices(market) == {("TER1", "0.2000", "100.000")}
    assert market.results("waiting") == []
    assert (
        json.loads(FactStore(market.store).standing("plant", "TER1", "1880-01-01").current())[
            "agent"
        ]
        == "ABCG"
    )


@pytest.mark.parametrize("code", ["TER1", "TERMO UNO"])
@pytest.mark.parametrize("order", ["own case", "case own", "own+case", "case own case"])
def test_the_users_own_plant_wins(market, tmp_path, code, order):
    mine = plant(code, "gas", 160, commissioned="2005-01-01", from_="2025-01-01")
    paths = {"own": json_lines(tmp_path / "own.jsonl", mine), "case": CASE}
    for names in order.split():
        load(market, *(paths[name] for name in names.split("+")))
    assert indices(market) == {(code, "0.5000", "160.000")}
    assert market.results("waiting") == []


@pytest.mark.parametrize("commissioned", ["2005-01-01", "2010-01-15", "2020-01-01"])
def test_so_does_one_that_is_posted_later(market, commissioned):
    load(market, CASE)
    assert market.settle(plant("TER1", "gas", 160, commissioned=commissioned)).rejections() == []
    assert indices(market) == {("TER1", "0.5000", "160.000")}


def test_the_newer_list_wins_and_a_withdrawal_of_the_users_stands(market, tmp_path):
    old = listing(tmp_path / "old.csv", ("A", 10, "GAS", "OPERACIÓN"), saved=1000)
    new = listing(tmp_path / "new.csv", ("A", 20, "GAS", "OPERACIÓN"), saved=2000)

    def standing():
        return FactStore(market.store).standing("plant", "A", "1880-01-01")

    for file in (old, new, old, new):
        load(market, file)
    assert [edition.value["capacity_mw"] for edition in standing().editions] == ["10.000", "20.000"]
    market.settle(fact("plant", plant="A", from_="1880-01-01", void=True, revision=2))
    load(market, new)
    assert standing().current() is None


def test_what_the_list_lacks_is_said_once(tmp_path):
    rows = [(f"P{number}", 0, "GAS", "OPERACIÓN") for number in range(50)]
    rows += [("OLD", 5, "GAS", "INACTIVO"), ("3.25E+98", 5, "GAS", ""), ("X", 5, "", "")]
    rows += [("A", 5, "ACPM", "PRUEBAS"), ("A", 9, "GAS", "INACTIVO"), ("B", 5, "BIOGAS", "")]
    found = clean(listing(tmp_path / "a.csv", *rows))
    assert [(p["plant"], p["technology"], p["agent"]) for p in found.facts] == [
        ("A", "liquid", "UNO S.A."),
        ("B", "other", "UNO S.A."),
    ]
    for said in (
        "want of capacity",
        "44 more",
        "fuel: X",
        "registered: OLD",
        "a number",
        "its name",
    ):
        assert found.remarks.count(said) == 1, said


def test_codes_that_a_spreadsheet_took_for_a_date_or_a_number(tmp_path):
    file = listing(tmp_path / "a.csv", ("3-ene", 5, "GAS", ""), ("3.00E+98", 5, "GAS", ""))
    assert [one["plant"] for one in clean(file).facts] == ["3E98", "3ENE"]


def test_a_retired_plant_is_registered_if_a_series_names_it(tmp_path):
    listing(tmp_path / "a.csv", ("OLD", 5, "GAS", "INACTIVO"))
    write(tmp_path / "b.json", api_reply("Gene", "Recurso", ("2012-01-01", "OLD", ["1"] * 24)))
    assert len(clean(tmp_path).of("plant")) == 1


def test_listado_recursos_needs_a_capacity_from_elsewhere(market, tmp_path):
    assert "for want of capacity (add CapEfecNeta" in load(market, resources(tmp_path), GENERATION)
    assert FactStore(market.store).subjects("plant") == []
    days = [("2024-02-01", "TER1", "150000"), ("2024-02-02", "TER1", "160000")]
    capacity = write(tmp_path / "b.json", api_reply("CapEfecNeta", "Recurso", *days))
    assert "the capacity of TER1 changes" in load(market, capacity, AVAILABILITY)
    assert indices(market) == {("TER1", "0.5000", "160.000")}
    [both] = clean(resources(tmp_path), LIST).facts
    assert (both["agent"], both["capacity_mw"]) == ("WXYG", "100")


def test_the_real_lists_agree_with_the_plants_of_february_2024(reference_data):
    formats = reference_data / "formats"
    lists = (
        formats / "sinergox/ListadoGeneracion.csv",
        formats / "pydataxm/listado_recursos.FILTERED.csv",
    )
    found = {one["plant"]: one for one in clean(lists[0]).facts}
    agents = {one["plant"]: one["agent"] for one in clean(*lists).facts}
    published = read_facts(reference_data / "february-2024/facts/published.jsonl")
    plants = [one for one in published if one["kind"] == "plant"]
    fields = ("technology", "capacity_mw", "commissioned")
    assert len(plants) == 66
    assert [agents[one["plant"]] for one in plants] == [one["agent"] for one in plants]
    assert [[found[p["plant"]][f] for f in fields] for p in plants] == [
        [p[f] for f in fields] for p in plants
    ]


def test_a_name_that_is_blank_or_on_two_lines_does_not_cost_its_plant(tmp_path):
    text = LIST.read_text("utf-8")
    for name, aliases in (("", []), ('"TERMO\nUNO"', ["TERMO UNO"])):
        [found] = clean(write(tmp_path / "a.csv", text.replace("TERMO UNO", name))).facts
        assert found["aliases"] == aliases
