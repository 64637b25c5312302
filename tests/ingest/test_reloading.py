"""The same file again changes nothing, and a newer download supersedes an older one."""

import json

import pytest

from embalse.engine.fact_store import FactStore
from embalse.ingest.holdings import SystemHoldings
from embalse.ingest.options import Options
from embalse.ingest.remarks import Remarks
from tests.support.files import api_reply, clean, read_paths, table, write
from tests.support.market import fact, plant

DAY = "2024-02-13"


@pytest.fixture
def load(market):
    def load_files(*paths):
        options, remarks = Options(schedule_as_metering=True), Remarks()
        market.system.send(read_paths(paths, options, SystemHoldings(market.system), remarks))
        assert market.settle().rejections() == []
        return "\n".join(line for line in remarks.lines() if "warning" in line)

    return load_files


@pytest.fixture
def download(tmp_path):
    def save(name, saved, first_hour, last_hour="9"):
        hours = [first_hour, *["1"] * 22, last_hour]
        return write(tmp_path / name, api_reply("Gene", "Recurso", (DAY, "P", hours)), saved)

    return save


def held(market):
    """The first and last hours of the day's metering, and how many editions there have been."""
    standing = FactStore(market.store).standing("metering", "P", DAY)
    values = json.loads(standing.current())["values"]
    return values[0], values[23], len(standing.editions)


def test_each_newer_download_wins_and_no_repeat_counts(market, load, download):
    old, new = download("old.json", 1000, "5"), download("new.json", 2000, "6")
    for files in (
        [old],
        [old],
        [new],
        [new],
        [old],
        [old, new],
        [download("copy.json", 3000, "5")],
    ):
        load(*files)
    assert held(market) == ("6.000", "9.000", 2)
    load(download("old.json", 4000, "5", "8"))
    assert held(market) == ("5.000", "8.000", 3)


def test_an_older_download_that_comes_later_only_fills_gaps(market, load, download):
    load(download("new.json", 2000, "6", None))
    load(download("old.json", 1000, "5"))
    assert held(market)[:2] == ("6.000", "9.000")


def test_in_one_run_the_order_of_paths_does_not_matter(download):
    old, new = download("z.json", 1000, "5"), download("a.json", 2000, "6", None)
    expected = [fact("metering", plant="P", day=DAY, kwh=["6", *["1"] * 22, "9"])]
    assert clean(old, new).facts == clean(new, old).facts == expected


def test_real_metering_replaces_a_schedule_and_not_the_reverse(market, load, download, tmp_path):
    load(write(tmp_path / "2024/dDEC0213.TXT", table([["P", *[7] * 24]]), saved=2000))
    assert held(market)[0] == "7000.000"
    load(download("real.json", 1000, "5"))
    load(write(tmp_path / "2024/rDEC0213.TXT", table([["P", *[8] * 24]]), saved=3000))
    assert held(market) == ("5.000", "9.000", 2)


def test_a_users_correction_survives_the_same_file(market, load, download):
    file = download("a.json", 1000, "5")
    load(file)
    market.settle(fact("metering", plant="P", day=DAY, hour=1, kwh=77, revision=1))
    load(file)
    assert held(market)[0] == "77.000"


def test_a_correction_gives_way_to_a_changed_download_unless_it_is_far_ahead(
    market, load, download
):
    load(download("a.json", 1000, "5"))
    market.settle(fact("metering", plant="P", day=DAY, hour=1, kwh=77, revision=1))
    assert load(download("b.json", 2000, "6")) == ""
    assert held(market)[0] == "6.000"
    market.settle(fact("metering", plant="P", day=DAY, hour=1, kwh=88, revision=100))
    assert "outranks it" in load(download("c.json", 3000, "7", "8"))
    assert held(market)[:2] == ("88.000", "8.000")


def test_a_correction_that_comes_before_the_first_download_stands(market, load, download):
    market.settle(fact("metering", plant="P", day=DAY, kwh=77, revision=1))
    assert "outranks it" in load(download("a.json", 1000, "5"))
    assert held(market)[0] == "77.000"


@pytest.mark.parametrize("rolled_back", [False, True])
def test_downloads_go_on_after_their_record_is_lost(market, load, download, rolled_back):
    redis, record = market.store.redis, f"{market.store.prefix}.downloads"
    files = [download(f"{n}.json", 1000 * n, str(n)) for n in (1, 2, 3, 4)]
    load(files[0])
    backup = redis.hgetall(record)
    load(files[1])
    load(files[2])

    def lose():
        assert redis.delete(record)
        if rolled_back:
            redis.hset(record, mapping=backup)

    lose()
    assert load(files[2]) == ""
    lose()
    assert "outranks it" in load(files[1])
    assert held(market) == ("3.000", "9.000", 3)
    lose()
    assert rolled_back or "not on record" in load(files[3])
    load(files[3])
    assert held(market) == ("4.000", "9.000", 4)


def test_a_schedule_does_not_replace_metering_whose_record_is_lost(
    market, load, download, tmp_path
):
    load(download("real.json", 1000, "5", None))
    assert market.store.redis.delete(f"{market.store.prefix}.downloads")
    load(write(tmp_path / "2024/dDEC0213.TXT", table([["P", *[7] * 24]]), saved=2000))
    assert held(market)[0] == "5.000"


def test_plants_already_in_the_system_count(market, tmp_path):
    market.send(plant("P", aliases=["La Planta"]))
    offers = write(
        tmp_path / "o.json", api_reply("PrecOferDesp", "Recurso", (DAY, "LAPLANTA", ["1"] * 24))
    )
    found = clean(offers, holdings=SystemHoldings(market.system))
    assert [(item["kind"], item["plant"]) for item in found.facts] == [("offer", "P")]


def test_waiting_ends_though_a_load_is_cut_short_and_a_reservoir_has_the_name(
    market, load, download
):
    file = download("a.json", 1000, "5")
    load(file)
    levels = {"from": DAY, "capacity_kwh": 9, "nep_kwh": 1, "npv_kwh": 8}
    market.send(plant("Q", aliases=["P"]), fact("reservoir", reservoir="P", plant="Q", **levels))
    never_sent = clean(file, holdings=SystemHoldings(market.system))
    assert never_sent.facts[0] == fact("metering", plant="P", day=DAY, revision=1, void=True)
    load(file)
    assert market.results("waiting") == []


def test_facts_stop_waiting_once_their_name_is_an_alias(market, load, download):
    file = download("a.json", 1000, "5")
    load(file)
    assert [row["code"] for row in market.results("waiting")] == ["P"]
    market.send(plant("Q", aliases=["P"]))
    load(file)
    assert market.results("waiting") == []
    assert FactStore(market.store).standing("metering", "Q", DAY).current()

    market.send(plant("P"))
    load(file)
    assert held(market)[0] == "5.000"
