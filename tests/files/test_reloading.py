"""The same file again changes nothing, and a newer download supersedes an older one."""

import json

import pytest

from embalse.runtime.fact_store import FactStore
from embalse.xm.files import read_paths
from embalse.xm.options import Options
from embalse_cli.loading import SystemHoldings
from tests.support.files import api_reply, clean, table, write
from tests.support.market import fact, plant

DAY = "2024-02-13"


@pytest.fixture
def load(market):
    def load_files(*paths):
        options = Options(schedule_as_metering=True)
        market.system.send(read_paths(paths, options, SystemHoldings(market.system)))
        assert market.settle().rejections() == []

    return load_files


@pytest.fixture
def download(tmp_path):
    def save(name, saved, first_hour, last_hour="9"):
        hours = [first_hour, *["1"] * 22, last_hour]
        return write(tmp_path / name, api_reply("Gene", "Recurso", (DAY, "P", hours)), saved)

    return save


def held(market):
    """The first and last hours of the day's metering, and how many claims there have been."""
    standing = FactStore(market.store).standing("metering", "P", DAY)
    values = json.loads(standing.current())["values"]
    return values[0], values[23], len(standing.claims)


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


def test_plants_and_demand_already_in_the_system_count(market, tmp_path):
    market.send(plant("P", aliases=["La Planta"]), fact("demand", agent="R", day=DAY, kwh=1))
    offers = write(
        tmp_path / "o.json", api_reply("PrecOferDesp", "Recurso", (DAY, "LAPLANTA", ["1"] * 24))
    )
    system = write(
        tmp_path / "d.json", api_reply("DemaReal", "Sistema", (DAY, "Sistema", ["1"] * 24))
    )
    found = clean(offers, system, holdings=SystemHoldings(market.system))
    assert [(item["kind"], item["plant"]) for item in found.facts] == [("offer", "P")]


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
