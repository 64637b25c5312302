"""Which fact holds, seen through the hourly losses that it settles."""

from base64 import b64decode
from itertools import pairwise

import pytest

from tests.support.market import fact, plant

DAY = "2024-03-01"
VERSIONS = [None, "TX1", "TX2", "TXR", "TXF", "TX3", "TX4", "TX10"]


def losses(kwh, **fields):
    return fact("losses", day=DAY, kwh=kwh, **fields)


def void(**fields):
    return fact("losses", day=DAY, void=True, **fields)


def hours(market):
    market.settle(fact("demand", agent="R", day=DAY, kwh=0))
    return {row["hour"]: int(row["excess_kwh"][:-4]) for row in market.results("loss_settlement")}


@pytest.mark.parametrize(("lower", "higher"), list(pairwise(VERSIONS)))
def test_a_later_version_beats_any_revision_of_an_earlier_one(lower, higher, market):
    market.settle(losses(2, hour=1, version=higher), losses(1, hour=1, version=lower, revision=9))
    market.settle(losses(1, hour=2, version=lower, revision=9), losses(2, hour=2, version=higher))
    assert hours(market) == {1: 2, 2: 2}
    assert market.rejections() == []


def test_each_hour_is_ranked_on_its_own(market):
    market.settle(losses(7, hour=2, revision=2), losses([None, 5, 5] + [None] * 21, revision=1))
    market.settle(losses(1))
    assert hours(market) == dict.fromkeys(range(1, 25), 1) | {2: 7, 3: 5}


def test_a_repeat_changes_nothing(market):
    before = hours(market.settle(losses(1)))
    market.settle(losses("1.000"), losses([1] * 24), losses(1, hour=4))
    assert hours(market) == before
    assert {row["revision"] for row in market.results("loss_settlement")} == {2}
    assert market.rejections() == []


def test_in_a_conflict_the_first_stays_and_the_second_is_rejected(market):
    market.settle(losses(1, hour=1), losses([2, 2] + [None] * 22))
    assert hours(market) == {1: 1, 2: 2}
    [rejection] = market.rejections()
    assert rejection["source"] == {"file": "test", "line": 2}
    assert "in hour 1 with the fact from test:1" in rejection["reason"]
    assert "raise the revision to 1" in rejection["reason"]


def test_a_difference_below_the_winning_rank_is_no_conflict(market):
    market.settle(losses(3, hour=1, revision=1), losses(1, hour=1), losses(2, hour=1))
    assert (hours(market), market.rejections()) == ({1: 3}, [])


def test_a_conflict_in_another_kind_names_the_field(market):
    market.settle(plant("P", capacity_mw=100), plant("P", capacity_mw=101))
    assert [rejection["field"] for rejection in market.rejections()] == ["capacity_mw"]


def test_a_void_withdraws_an_hour_or_a_day_even_before_the_fact_comes(market):
    market.settle(void(hour=24, revision=1), losses(1))
    assert list(hours(market)) == list(range(1, 24))
    market.settle(void(revision=2), losses(9, hour=5, revision=3))
    assert hours(market) == {5: 9}
    assert market.result("loss_settlement", DAY, 1)["status"] == "void"


def test_bad_input_is_kept_whole_and_blocks_nothing(market):
    market.settle(b"\xff\x00garbage", losses("much"), losses(4, hour=1))
    garbage, wrong = market.rejections()
    assert b64decode(garbage["original_base64"]) == b"\xff\x00garbage"
    assert (wrong["field"], wrong["source"]["line"]) == ("kwh", 2)
    assert hours(market) == {1: 4}


@pytest.mark.parametrize(
    "record", [rb'{"\ud800":1,"\ud800":2}', rb'{"kind":"losses","\ud800":2}', rb'{"kind":"\ud800"}']
)
def test_half_a_surrogate_pair_is_rejected_like_any_other_input(record, market):
    assert [r["original"] for r in market.settle(record).rejections()] == [record.decode()]


def test_a_defect_in_a_check_rejects_the_record_and_stops_nothing(market, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("embalse_intake.reader.key_of", lambda fact: 1 / 0)
        market.settle(losses(1, hour=1))
    assert "ZeroDivisionError" in market.rejections()[0]["reason"]
    assert hours(market.settle(losses(1, hour=1))) == {1: 1}


def test_thousands_of_facts_on_one_key_keep_their_order(market):
    market.settle(
        *(losses(n, hour=1, revision=n) for n in range(3000)), losses(1, hour=1, revision=2999)
    )
    assert (hours(market), len(market.rejections())) == ({1: 2999}, 1)


def test_facts_wait_for_their_plant(market):
    day = {"plant": "P", "day": DAY}
    market.settle(fact("metering", kwh=1, **day), fact("availability", mw=50, **day))
    [waiting] = market.results("waiting")
    assert (waiting["code"], waiting["facts"]) == ("P", 2)
    assert market.results("outage_index") == []
    market.settle(plant("P"))
    assert market.results("waiting") == []
    assert [row["ihdia"] for row in market.results("outage_index")] == ["0.5000"]
