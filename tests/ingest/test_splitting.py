"""How rows are split among files, and the order and number of loads, change no figure."""

import json
import random
from datetime import date, timedelta

import pytest

from embalse.engine.fact_store import FactStore
from tests.support.files import (
    FROM_ZERO,
    RAMP,
    api_reply,
    clean,
    json_lines,
    load,
    simem_records,
    simem_reply,
    table,
    write,
)
from tests.support.market import Market, fact, plant

DAYS = [str(date(2024, 1, 28) + timedelta(days=n)) for n in range(7)]
CAPACITIES_MW = {"BIG": 900, "TER1": 100, "TER2": 60, "OUT": 30}
LIST_HEADER = "Código SIC,Nombre Recurso,Capacidad Efectiva Neta [MW],Combustible por Defecto"
LIST_HEADER += ",Fecha Operación,Código Agente"


def as_csv(title, *headings):
    return ".csv", lambda rows: table([[title], headings, *rows])


WRITERS = {
    "list": as_csv("Listado", *LIST_HEADER.split(",")),
    "generation": (".json", lambda rows: api_reply("Gene", "Recurso", *rows)),
    "availability": as_csv("Disponibilidad Real (kW)", "Fecha", "Recurso", *FROM_ZERO),
    "demand": as_csv("Demanda Real", "Fecha", "Código Agente", "Mercado", "Versión", *FROM_ZERO),
    "prices": (".json", simem_reply),
    "losses": (".json", lambda rows: api_reply("PerdidasEner", "Sistema", *rows)),
}


def downloads(chance):
    """The rows of each series. A plant that does not run has no row of generation."""
    rows = {name: [] for name in WRITERS}
    for code, mw in CAPACITIES_MW.items():
        rows["list"].append([code, f"LA {code}", mw, "GAS", "2010-01-15", "ABCG"])
        for day in DAYS:
            state = chance.choice(["runs", "runs", "derated", "rests", "out", "trips"])
            state = chance.choice(["out", "trips"]) if code == "OUT" else state
            kw = {"out": [0] * 24, "trips": [mw * 1000] * 9 + [0] * 15, "derated": [mw * 700] * 24}
            hours = kw.get(state, [mw * 1000] * 24)
            rows["availability"].append([day, f"LA {code}", *hours])
            if state in ("runs", "derated"):
                rows["generation"].append((day, code, list(map(str, hours))))
    for day in DAYS[3:5]:
        rows["losses"].append((day, "Sistema", RAMP))
        for agent, market in (("AAAC", "REGULADO"), ("AAAC", "NO REGULADO"), ("BBBC", "REGULADO")):
            for version in chance.choice([["TX2"], ["TXF"], ["TX2", "TXF"]]):
                rows["demand"].append([day, agent, market, version, *[chance.randrange(999)] * 24])
        for version, published in (("TX1", "03-01"), ("TX2", "03-02"), ("TX2", "03-09")):
            prices = [chance.randrange(100, 900) for _ in range(chance.choice([5, 24]))]
            when = {"FechaPublicacion": f"2024-{published}"}
            rows["prices"] += simem_records("PB_Nal", day, version, prices, **when)
    return rows


def pieces(folder, rows, chance, most):
    files = []
    for name, (suffix, text_of) in WRITERS.items():
        mixed = rows[name] if chance.random() < 0.4 else chance.sample(rows[name], len(rows[name]))
        cuts = sorted(chance.sample(range(1, len(mixed)), min(len(mixed) - 1, most - 1)))
        for start, end in zip([0, *cuts], [*cuts, None], strict=True):
            # Now and then a download overlaps the one before.
            part = mixed[max(0, start - chance.choice([0, 0, 2])) : end]
            saved = chance.randrange(1_720_000_000, 1_730_000_000)
            files.append(write(folder / f"{len(files)}{suffix}", text_of(part), saved))
    return chance.sample(files, len(files))


@pytest.mark.parametrize("seed", [0, 1, 2, 62])
def test_any_split_order_and_number_of_loads_gives_the_same_figures(market, tmp_path, seed):
    chance = random.Random(seed)
    rows = downloads(chance)
    load(market, *pieces(tmp_path / "whole", rows, chance, most=1))
    expected = market.figures()
    assert {"outage_index", "loss_settlement"} <= set(expected)
    files = pieces(tmp_path / "split", rows, chance, most=3)
    for size in (len(files), chance.randrange(1, 4)):
        other = Market(market.store.redis)
        for start in range(0, len(files), size):
            load(other, *files[start : start + size])
        assert other.figures() == expected


def generation(path, *rows):
    return write(path, api_reply("Gene", "Recurso", *((d, c, [kwh] * 24) for d, c, kwh in rows)))


def metered(market, code, day):
    current = FactStore(market.store).standing("metering", code, day).current()
    return current and json.loads(current)["values"][0]


def test_a_plant_that_no_download_names_is_idle_only_while_it_is_unavailable(tmp_path):
    json_lines(tmp_path / "plants.jsonl", plant("A"), plant("B"))
    generation(tmp_path / "g.json", (DAYS[0], "A", "5"), (DAYS[1], "A", "5"))
    hours = {DAYS[0]: ["9"] * 24, DAYS[1]: ["9"] * 23 + ["0"], DAYS[2]: ["0"] * 24}
    write(
        tmp_path / "d.json",
        api_reply("DispoReal", "Recurso", *((d, "B", h) for d, h in hours.items())),
    )
    found = [(f["day"], f["kwh"]) for f in clean(tmp_path).of("metering") if f["plant"] == "B"]
    assert found == [(DAYS[1], [None] * 23 + ["0"])]


def idle_days(folder):
    return {(f["plant"], f["day"]) for f in clean(folder).of("metering") if f["kwh"] == "0"}


def test_a_filtered_download_says_nothing_of_the_rest_of_the_market(tmp_path):
    codes = [f"P{number}" for number in range(60)]
    json_lines(tmp_path / "plants.jsonl", *map(plant, codes))
    generation(tmp_path / "mine.json", *((day, "P0", "5") for day in DAYS))
    market = [("2024-02-04", code, "5") for code in codes]
    generation(tmp_path / "all.json", *market, *(("2024-09-01", c, "5") for c in codes[:-1]))
    assert idle_days(tmp_path) == {("P59", "2024-09-01")}


def test_one_plants_longer_download_does_not_make_another_idle_for_months(tmp_path):
    json_lines(tmp_path / "plants.jsonl", plant("A"), plant("B"))
    generation(
        tmp_path / "a.json", *((f"2024-{day}", "A", "5") for day in ("01-02", "01-09", "05-01"))
    )
    generation(tmp_path / "b.json", ("2024-01-02", "B", "1"))
    assert idle_days(tmp_path) == {("B", "2024-01-09")}


def test_an_idle_day_is_withdrawn_once_it_proves_partial_and_gives_way_to_a_row(market, tmp_path):
    market.send(plant("A"), plant("B"))
    load(
        market,
        generation(
            tmp_path / "1.json", (DAYS[2], "A", "5"), (DAYS[2], "B", "1"), (DAYS[3], "A", "5")
        ),
    )
    assert metered(market, "B", DAYS[3]) == "0.000"
    load(market, generation(tmp_path / "2.json", (DAYS[0], "B", "90"), (DAYS[1], "B", "90")))
    assert (metered(market, "B", DAYS[3]), metered(market, "A", DAYS[0])) == (None, "0.000")
    load(market, generation(tmp_path / "3.json", (DAYS[0], "A", "7")))
    assert metered(market, "A", DAYS[0]) == "7.000"


@pytest.mark.parametrize("together", [False, True])
def test_the_users_own_metering_is_not_taken_for_an_idle_day(market, tmp_path, together):
    own = [plant("A"), plant("B"), fact("metering", plant="B", day=DAYS[1], kwh=3)]
    rows = [(DAYS[0], "A", "5"), (DAYS[0], "B", "1"), (DAYS[1], "A", "5")]
    files = [json_lines(tmp_path / "own.jsonl", *own), generation(tmp_path / "g.json", *rows)]
    for paths in [files] if together else zip(files):
        load(market, *paths)
    assert metered(market, "B", DAYS[1]) == "3.000"


@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize(
    ("old", "new", "kwh"),
    [
        (["U1", "GAS", 5], ["U2", "GAS", 7], "12.000"),
        (["P", "GAS", 5], ["P", "ACPM", 7], "12.000"),
        (["P", "GAS", 5], ["P", "ACPM", 5], "5.000"),
        (["U1", "GAS", 5], ["P", "GAS", 7], "7.000"),
        (["P", "GAS", 5], ["P", "GAS", 7], "7.000"),
    ],
    ids=["units", "fuels", "relabelled", "renamed", "revised"],
)
def test_a_plants_rows_in_two_files_are_added_only_if_they_are_its_parts(
    market, tmp_path, apart, old, new, kwh
):
    market.send(plant("P", aliases=["U1", "U2"]))
    header = ["Fecha", "Recurso", "Combustible", *FROM_ZERO]
    files = [
        write(
            tmp_path / f"Gene {saved}.csv",
            table([header, [DAYS[0], name, fuel, *[value] * 24]]),
            saved,
        )
        for saved, (name, fuel, value) in ((1000, old), (2000, new))
    ]
    for paths in [*zip(files), *zip(files)] if apart else [files]:
        load(market, *paths)
    assert metered(market, "P", DAYS[0]) == kwh


@pytest.mark.parametrize("version", ["", "TX2"])
def test_what_waited_moves_to_its_code_and_never_replaces_another_unit(market, tmp_path, version):
    header = ["Fecha", "Recurso", "Versión", *FROM_ZERO]
    rows = [(DAYS[0], "P", 5), (DAYS[0], "U2", 7), (DAYS[1], "U2", 9)]
    file = tmp_path / "Gene.csv"
    write(file, table([header, *([day, name, version, *[kwh] * 24] for day, name, kwh in rows)]))
    market.send(plant("P"))
    load(market, file)
    load(market, json_lines(tmp_path / "own.jsonl", plant("P", aliases=["U2"], revision=1)))
    found = [metered(market, code, day) for code in ("P", "U2") for day in DAYS[:2]]
    assert found == ["5.000", "9.000", "7.000", None]
