"""A calculation with nothing to show says which series it lacks, under XM's name."""

from embalse.audit.lacks import lacks
from tests.support.files import CASES, load
from tests.support.market import fact, plant
from tools.stack.command import embalse

DAY = "2024-02-01"
NO_AVAILABILITY = "TERMO UNO has no real availability (DispoReal), which IHdía needs"


def said(market, *facts, result=None):
    return list(lacks(market.settle(*facts).books, result))


def metering(code, **more):
    return fact("metering", plant=code, day=DAY, kwh=1, **more)


def availability(code, **more):
    return fact("availability", plant=code, day=DAY, **more or {"mw": 1})


def test_no_ihdia_no_reason(market):
    load(market, CASES / "no-ihdia-no-reason")
    assert said(market)[0] == NO_AVAILABILITY


def test_the_commands_say_it(tmp_path):
    case, data = CASES / "no-ihdia-no-reason", tmp_path / "data"
    assert NO_AVAILABILITY in embalse("settle", case, "--out", tmp_path / "out", data=data).stdout
    assert NO_AVAILABILITY in embalse("load", case, data=data).stdout
    assert NO_AVAILABILITY in embalse("show", "outage_index", data=data).stderr


def test_only_the_plants_that_lack_a_series_are_named(market):
    plants = [*map(plant, "ABCD"), plant("SUN", "solar")]
    series = [*map(metering, ("A", "B", "SUN")), *map(availability, "AC")]
    assert said(market, *plants, *series) == [
        "B has no real availability (DispoReal), which IHdía needs",
        "C has no real generation (Gene), which IHdía needs",
    ]
    assert said(market, availability("B"), metering("C")) == []
    assert said(market, availability("B", void=True, revision=1))[0].startswith("B has no real av")


def test_series_with_no_plants_ask_for_the_list_in_one_short_line(market):
    codes = [f"P{number:02}" for number in range(40)]
    line, *_ = said(market, *map(metering, codes), *map(availability, codes))
    assert line.startswith("P00, P01, P02, P03, P04, P05 and 34 more have no registration (Listado")


def test_other_calculations_name_their_series(market):
    assert said(market, fact("spot_price", day=DAY, cop_per_kwh=1)) == [
        "The settlement of losses has nothing to show: it lacks losses (PerdidasEner) and real "
        "demand (DemaReal)"
    ]
    [line] = said(market, result="predispatch")
    assert "PrecOferDesp" in line and "DispoDeclarada" in line and "dDEM" in line
