"""Each row of the tables of hours, causes and plant ages."""

from datetime import date, timedelta

import pytest

from embalse.days import days_between
from tests.support.market import fact, plant

END = date(2024, 6, 30)


def days(first, last, kwh=1, mw=100, **cause):
    for day in days_between(date.fromisoformat(first), date.fromisoformat(last)):
        yield fact("metering", plant="P", day=day, kwh=kwh)
        yield fact("availability", plant="P", day=day, mw=mw, **cause)


def last_day(**values):
    return days(str(END), str(END), **values)


def index(market, end=END):
    return market.result("outage_index", "P", end + timedelta(10))


@pytest.mark.parametrize(
    ("kwh", "mw", "hours"),
    [
        (1, 100, [0, "0.000000", 24]),
        (1, 75, [0, "0.250000", 24]),
        (1, 120, [0, "0.000000", 24]),
        (1, 0, [0, "1.000000", 24]),
        (0, 0, [1, "0.000000", 23]),
        (0, 40, [0, "0.000000", 23]),
        (None, 0, [0, "0.000000", 23]),
        (1, None, [0, "0.000000", 23]),
    ],
)
def test_what_an_hour_adds(kwh, mw, hours, market):
    market.settle(plant("P"), *last_day(kwh=[kwh] + [1] * 23, mw=[mw] + [100] * 23))
    assert index(market)["ihdia_hours"] == hours
    assert index(market)["missing_hours"] == 1096 * 24 - 24 + (None in (kwh, mw))


@pytest.mark.parametrize(
    ("cause", "ihf", "ihdia"),
    [
        (None, "0.5000", "0.5000"),
        ("forced", "0.5000", "0.5000"),
        ("maintenance", "0.5000", "0.5000"),
        ("gas_supply", "0.5000", "0.5000"),
        ("backed_maintenance", "0.0000", "0.5000"),
        ("grid", "0.0000", "0.0000"),
        ("rationing", "0.0000", "0.0000"),
    ],
)
def test_which_causes_count(cause, ihf, ihdia, market):
    hours = {"kwh": [0] * 8 + [1] * 16, "mw": [0] * 8 + [50] * 8 + [100] * 8}
    found = index(market.settle(plant("P", "gas"), *last_day(cause=cause, **hours)))
    assert (found["ihf"], found["ihdia"]) == (ihf, ihdia)
    assert found["ihf_hours"][2] == 16


@pytest.mark.parametrize(
    ("technology", "commissioned", "special", "ihdia"),
    [
        ("gas", "2023-07-02", False, "0.2000"),
        ("liquid", "2023-07-02", False, "0.2000"),
        ("coal", "2023-07-02", False, "0.3000"),
        ("hydro", "2023-07-02", True, "0.1500"),
        ("coal", "2023-07-01", True, "0.0500"),
        ("coal", "2021-07-02", True, "0.0500"),
        ("gas", "2023-07-01", False, "0.1500"),
        ("liquid", "2023-07-01", False, "0.1500"),
        ("coal", "2023-07-01", False, "0.2000"),
        ("hydro", "2022-07-02", False, "0.1000"),
    ],
)
def test_young_plants_take_the_table(technology, commissioned, special, ihdia, market):
    registered = plant("P", technology, commissioned=commissioned, special_or_new=special)
    found = index(market.settle(registered, *last_day(mw=10)))
    assert (found["ihdia"], found["ihf"], found["basis"]) == (ihdia, ihdia, "table")


def test_a_first_year_below_its_ceiling_holds_through_the_second(market):
    market.settle(plant("P", commissioned="2023-01-01"), *days("2023-12-31", "2023-12-31", mw=96))
    found = index(market.settle(*last_day(mw=10)))
    assert (found["ihdia"], found["basis"]) == ("0.0400", "table")


def test_insufficient_information_takes_the_summers(market):
    market.settle(plant("P"), *days("2023-11-30", "2023-11-30", mw=10), *last_day(mw=10))
    assert (index(market)["ihdia"], index(market)["basis"]) == ("0.9000", "history")
    market.settle(*days("2023-12-01", "2023-12-01", mw=80), *days("2024-04-30", "2024-04-30"))
    assert (index(market)["ihdia"], index(market)["basis"]) == ("0.1000", "summers")


@pytest.mark.parametrize(
    ("commissioned", "ihdia", "basis"),
    [("2022-01-01", "0.2000", "table"), ("2021-07-01", "0.0339", "history")],
)
def test_sufficient_information_is_above_a_fifth_of_36_months(commissioned, ihdia, basis, market):
    # 20 % of 1,096 days is 5,260.8 hours: 219 days and 4.8 hours.
    market.settle(plant("P", commissioned=commissioned), *days("2023-11-25", "2023-12-31", mw=80))
    market.settle(*days("2024-01-01", "2024-06-30"))
    market.settle(*days("2023-11-24", "2023-11-24", kwh=[1] * 4 + [0] * 20, mw=80))
    assert index(market)["basis"] == "summers"
    market.settle(fact("metering", plant="P", day="2023-11-24", hour=5, kwh=1, revision=1))
    assert index(market)["basis"] == basis
    assert index(market)["ihdia"] == ihdia


def test_with_no_hours_an_old_plant_takes_the_figure_of_a_new_one(market):
    found = index(market.settle(plant("P", "coal"), *last_day(kwh=0)))
    assert (found["ihdia"], found["basis"], found["edt_kwh"]) == ("0.3000", "table", "1680000.000")
    assert "outage_no_hours" in found["assumptions"]


def test_derating_and_edt_use_the_capacity_in_force(market):
    market.settle(plant("P", "gas"), plant("P", "gas", 200, from_=END))
    found = index(market.settle(*days("2024-06-29", "2024-06-30")))
    assert (found["ihdia"], found["edt_kwh"]) == ("0.2500", "3600000.000")


def test_a_gap_is_bridged_for_31_days(market):
    market.settle(plant("P"), *days("2024-01-01", "2024-01-01"), *last_day())
    published = [row["window_to"] for row in market.results("outage_index")]
    assert (len(published), published[-2:]) == (33, ["2024-02-01", "2024-06-30"])


def test_an_index_is_final_once_its_window_is_whole(market):
    market.settle(plant("P", commissioned="2024-06-29"), *last_day())
    assert index(market)["status"] == "provisional"
    assert index(market.settle(*days("2024-06-29", "2024-06-29")))["status"] == "final"


@pytest.mark.parametrize("technology", ["solar", "wind", "other"])
def test_other_technologies_have_no_index(technology, market):
    assert market.settle(plant("P", technology), *last_day()).results("outage_index") == []
