"""Impossible values are held, and unlikely ones are used with a warning."""

import json
import random
from datetime import date
from decimal import Decimal
from math import inf
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from embalse.audit.acceptance import accept
from embalse.audit.errors import FieldError, NotFoundError
from embalse.audit.moments import Patience
from embalse.audit.visibility import Viewer
from embalse.engine.progress import Progress
from embalse.facts.catalog import fact_kinds
from embalse.facts.record import Record, Source
from embalse.ingest.load import Load
from embalse.rules import Rulebook
from embalse.rules.limits import LIMITS, bounds, breaches, plainly_within
from tests.support.arrival import assert_order_independent, assert_withdrawals_undo
from tests.support.expected import ROOT
from tests.support.market import NO_HOLDS, Market, encode, fact, plant, read_facts
from tests.support.slips import by_key, numbers, same_key, scaled, wrongly_final
from tests.test_corrections import MARKETS

EVE = read_facts(ROOT / "examples/eve.jsonl")
DAY = "2025-03-13"
IN_WH = fact("metering", plant="EL ALTO", day=DAY, hour=1, kwh=50_000_000, revision=1)


def found(market):
    return [
        (f["severity"], f["check"], f["fact_kind"], f["about"]) for f in market.results("finding")
    ]


def release(market, kind, **where):
    options = {"by": "test", "patience": Patience(inf), "every": where.pop("every", False)}
    return accept(market.system, kind, where, "the meter was checked", **options)


def test_one_impossible_hour_holds_the_day_and_says_why(market):
    [finding] = market.settle(*EVE, IN_WH).results("finding")
    assert found(market) == [("held", "above_capacity", "metering", f"EL ALTO {DAY}")]
    assert (Decimal(finding["value"]), Decimal(finding["limit"])) == (50_000_000, 150_000)
    assert finding["fact_key"] == {"plant": "EL ALTO", "day": DAY}
    assert (finding["hours"], finding["source"]) == ([1], {"file": "test", "line": len(EVE) + 1})
    assert market.results("eve_delivery") == []
    market.check_explanations()

    market.settle(IN_WH | {"kwh": 50_000, "revision": 2})
    assert market.figures() == Market(market.store.redis).settle(*EVE).figures()


@pytest.mark.parametrize(("kwh", "held"), [("150000", False), ("150000.001", True)])
def test_three_times_the_capacity_is_still_possible(market, kwh, held):
    assert bool(found(market.settle(*EVE, IN_WH | {"kwh": kwh}))) == held


def test_a_held_value_never_reaches_the_journal(market):
    market.settle(*EVE[1:], IN_WH).settle(EVE[0])
    assert "eve_delivery" not in {entry["result"]["kind"] for entry in market.journal()}


def test_a_later_registration_holds_and_releases_what_came_before(market):
    reading = fact("metering", plant="H", day=DAY, kwh=400_000)
    assert found(market.settle(reading)) == []
    assert [f[0] for f in found(market.settle(plant("H")))] == ["held"]
    assert found(market.settle(plant("H", capacity_mw=400, from_=DAY))) == []
    gone = fact("plant", plant="H", from_=DAY, void=True, revision=1)
    assert [f[0] for f in found(market.settle(gone))] == ["held"]


def test_a_registration_reaches_the_services_only_with_the_holds_that_follow_from_it(market):
    """Its plant's history is screened by a job, so that a long list of plants blocks nothing."""
    market.settle(*EVE[1:], IN_WH).send(EVE[0])
    backlog = {shard.processor: shard.backlog for shard in market.system.status()}
    assert backlog.pop("precedence") == 1 and not any(backlog.values())
    assert market.settle().figures() == Market(market.store.redis).settle(*EVE, IN_WH).figures()


def test_an_index_is_provisional_while_its_window_has_days_of_a_held_registration(market):
    days = [f"2024-09-{day}" for day in (28, 29, 30)]
    market.settle(
        plant("A", commissioned=days[0]),
        plant("A", commissioned=days[0], capacity_mw=60_000, from_=days[1]),
        plant("A", commissioned=days[0], capacity_mw=60, from_=days[2]),
        *(fact("availability", plant="A", day=day, mw=40) for day in days),
        *(fact("metering", plant="A", day=day, kwh=4000) for day in days),
    )
    held = [f"plant A {days[1]}, which is held"]
    assert [index["missing"] for index in market.results("outage_index")] == [[], held, held]
    assert [ihf["missing"] for ihf in market.results("official_ihf")] == [held]

    market.settle(plant("A", commissioned=days[0], capacity_mw=60, from_=days[1], revision=1))
    assert {index["status"] for index in market.results("outage_index")} == {"final"}


@given(st.decimals("0.001", 10**7, places=3), st.lists(st.integers(0, 10**11), min_size=1))
def test_a_day_that_is_passed_by_its_digits_breaches_no_limit(capacity_mw, thousandths):
    [bound] = bounds("availability", Rulebook().on(date(2024, 1, 1)), capacity_mw)
    for size in range(12):
        texts = [str(Decimal(number // 10**size).scaleb(-3)) for number in thousandths]
        if plainly_within(bound.most, bound.least)(json.dumps({"values": texts}).encode()):
            assert list(breaches({"mw": texts}, [bound])) == []


def test_a_parameter_turns_every_hold_into_a_warning_and_back(market):
    held = market.settle(*EVE, IN_WH).figures()
    assert [f[0] for f in found(market.restart(NO_HOLDS).settle())] == ["warning"]
    assert market.results("eve_delivery")[0]["hours"][0]["kwh"] == "1200000.000"
    assert market.restart().settle().figures() == held
    assert found(market.restart("limit_capacity_times = 1000").settle()) == []


def test_an_acceptance_releases_that_value_and_no_other(market):
    used = Market(market.store.redis, NO_HOLDS).settle(*EVE, IN_WH).balances()
    market.settle(*EVE, IN_WH)
    assert release(market, "metering", plant="EL ALTO", day=DAY).settled
    assert (found(market), market.balances()) == ([], used)

    market.settle(IN_WH | {"hour": 2, "kwh": 49_000})
    assert found(market.restart("limit_capacity_times = 4").settle()) == []
    assert [f[0] for f in found(market.settle(IN_WH | {"kwh": 60_000_000, "revision": 2}))] == [
        "held"
    ]


def test_an_acceptance_of_a_market_wide_fact_can_be_withdrawn_and_given_again(market):
    market.settle(*EVE, fact("spot_price", day=DAY, cop_per_kwh=30_000, revision=1))
    [finding] = release(market, "spot_price", day=DAY).findings
    assert market.results("eve_delivery")[0]["status"] == "final"
    market.settle(fact("acceptance", fingerprint=finding.fingerprint, void=True, revision=1))
    assert market.results("eve_delivery")[0]["status"] == "provisional"
    release(market, "spot_price")
    assert found(market) == market.rejections() == []


def test_accepting_needs_one_fact_or_the_word_for_all(market):
    market.settle(*EVE, IN_WH, IN_WH | {"day": "2025-03-14"})
    with pytest.raises(FieldError, match="2 facts match"):
        release(market, "metering", plant="EL ALTO")
    with pytest.raises(NotFoundError, match="EL ALTO 2025-03-13"):
        release(market, "metering", plant="LA VEGA")
    assert len(release(market, "metering", plant="EL ALTO", every=True).findings) == 2
    assert found(market) == []


@pytest.mark.parametrize(
    ("slip", "check"),
    [
        (fact("metering", plant="EL ALTO", day=DAY, kwh=50, revision=1), "too_small"),
        (fact("spot_price", day=DAY, hour=3, cop_per_kwh="0.23", revision=1), "too_small"),
        (fact("demand", agent="COM1", day=DAY, hour=3, kwh=100, revision=1), "out_of_scale"),
        (fact("demand", agent="COM2", day=DAY, hour=3, kwh=49 * 10**6, revision=1), "out_of_scale"),
        (fact("availability", plant="EL ALTO", day=DAY, mw=10), "above_availability"),
    ],
)
def test_an_unlikely_value_is_used_with_a_warning(market, slip, check):
    before = market.settle(*EVE).figures()
    assert [f[:2] for f in found(market.settle(slip))] == [("warning", check)]
    assert market.results("eve_delivery")[0]["status"] == "final"
    assert (
        slip["kind"] == "availability"
        or market.balances() != Market(market.store.redis).settle(*EVE).balances()
    )
    true = next((f for f in EVE if same_key(f, slip)), slip | {"mw": 50})
    assert found(market.settle(true | {"revision": 2})) == []
    assert market.figures()["eve_month"] == before["eve_month"]


def test_an_agent_sees_only_the_findings_on_its_own_facts_and_the_markets(market):
    price = fact("spot_price", day=DAY, cop_per_kwh=230_000, revision=1)
    market.settle(*EVE, IN_WH, price, fact("demand", agent="COM 1", day=DAY, kwh=5))

    def seen(agent):
        viewer = Viewer(market.store, agent)
        return {f["fact_kind"]: f for f in map(viewer.result, market.results("finding")) if f}

    assert seen("GEN1").keys() == {"metering", "spot_price"}
    assert seen("GEN2").keys() == seen("COM1").keys() == {"spot_price"}
    assert "COM1" not in str(seen("COM 1")["demand"])


def test_every_quantity_has_a_limit_or_is_bounded_by_another():
    def is_quantity(annotation):
        return annotation is Decimal or any(map(is_quantity, get_args(annotation)))

    unlimited = {
        name
        for kind, model in fact_kinds().items()
        for name, field in model.model_fields.items()
        if is_quantity(field.annotation) and name not in LIMITS.get(kind, ())
    }
    shares = {"share", "losses_share", "availability_share", "ihf", "imm", "tcr", "verec"}
    assert unlimited == {*shares, "tie_break", "salt_quantity", "committed_mwh"}


@pytest.mark.parametrize("kind", LIMITS)
def test_a_held_fact_gives_the_figures_without_it_and_none_wrongly_final(kind, redis):
    rng = random.Random(kind)
    facts = rng.choice([m for m in MARKETS if any(item["kind"] == kind for item in m)])
    choices = [(f, n) for f in facts if f["kind"] == kind for n in LIMITS[kind] if f.get(n)]
    truth = Market(redis).settle(*facts)
    true = truth.figures()
    for item, field in rng.sample(choices, len(choices)):
        for factor in (5, 20, 10**3, 10**6, 10**8):
            slip = scaled(item, field, factor) | {"version": "TX9", "revision": factor}
            if any(f[0] == "held" for f in found(truth.settle(slip))):
                without = Market(redis).settle(*(f for f in facts if not same_key(f, item)))
                figures, expected = (by_key(market.figures()) for market in (truth, without))
                assert {k: numbers(v) for k, v in figures.items()} == {
                    k: numbers(v) for k, v in expected.items()
                }
                assert wrongly_final(truth.figures(), true) == []
                return
        truth.settle(item | {"version": "TX10"})
    pytest.fail(f"no {kind} was held")


@pytest.mark.parametrize("seed", range(len(MARKETS)))
def test_holds_do_not_depend_on_the_order_of_arrival(seed, redis):
    rng = random.Random(seed)
    facts = list(MARKETS[seed])
    limited = [(at, n) for at, f in enumerate(facts) for n in LIMITS.get(f["kind"], ()) if f.get(n)]
    for at, field in rng.sample(limited, 3):
        facts[at] = scaled(facts[at], field, 1000)
    assert_order_independent(redis, facts, seed)
    assert_withdrawals_undo(redis, facts, seed)


def month_of(kind, month, value, **subject):
    field = next(iter(LIMITS[kind]))
    return [fact(kind, day=f"{month}-{d:02}", **subject, **{field: value}) for d in range(1, 6)]


@pytest.mark.parametrize("kwh", [20, 20_000_000])
def test_a_whole_month_in_another_unit_is_one_warning(redis, kwh):
    sizes = {"2025-02": 20_000, "2025-03": kwh, "2025-04": 21_000, "2027-01": kwh}
    facts = [f for month in sizes for f in month_of("demand", month, sizes[month], agent="R")]
    market = assert_order_independent(redis, facts, seed=0)
    of_size = [f for f in found(market) if f[1] != "stray_day"]
    assert of_size == [("warning", "month_out_of_scale", "demand", "R 2025-03-01")]
    release(market, "demand", agent="R", day="2025-03-01")
    assert [f[3] for f in found(market) if f[1] != "stray_day"] == ["R 2025-04-01"]


@pytest.mark.parametrize(
    ("kind", "slip", "subject"),
    [("losses", 45, {}), ("restrictions", -45, {}), ("inflow", 45_000_000, {"river": "NARE"})],
)
def test_a_day_is_compared_with_the_others_of_its_series(market, kind, slip, subject):
    first, *others = month_of(kind, "2025-03", 45_000, **subject)
    market.settle(*others, first | {next(iter(LIMITS[kind])): slip})
    assert [f[1] for f in found(market)] == ["out_of_scale"]


def test_a_load_answers_for_the_holds_that_its_registration_causes(market):
    def load(item):
        sent = Load(Progress())
        sent.send(market.system, [Record(encode(item), Source("file", 1))], wait=True)
        return sent.held

    market.settle(*EVE)
    assert load(EVE[0] | {"capacity_mw": "0.05", "revision": 1}) == len(found(market)) > 0
    assert load(EVE[1]) == 0


def test_a_party_sees_the_finding_on_its_contract_and_no_code_that_is_not_registered(market):
    contract = next(item for item in EVE if item["kind"] == "backup_contract")
    entered = fact("participation", role="retailer", code="SECRETA", from_=DAY, state="entered")
    sale = fact("eve_sale", plant="EL ALLTO", day="2025-03-04", kwh=5, cop_per_kwh=250)
    market.settle(*EVE, contract | {"kwh": 5 * 10**8, "revision": 1}, entered, sale)
    [finding] = market.results("finding", severity="held")
    seeing = [a for a in ("GEN1", "GEN2", "GEN3") if Viewer(market.store, a).result(finding)]
    assert seeing == ["GEN1", "GEN3"]
    results = market.results("eve_month") + market.results("eve_selection")
    for code in ("SECRETA", "EL ALLTO"):
        assert code in str(results)
        assert code not in str([*map(Viewer(market.store, "COM1").result, results)])


def test_a_run_of_days_is_screened_as_each_day_alone(redis):
    hours = [
        [0, 99_999, 300_000],
        [9, 300_001, 99_999],
        [None, 199, 0],
        [0, 0, 0],
        [1_000_000, 5, 5],
    ]
    days = [
        fact("metering", plant="H", day=f"2025-03-0{n}", kwh=kwh * 8)
        for n, kwh in enumerate(hours, 1)
    ]
    one_by_one = Market(redis).settle(plant("H"))
    for day in days:
        one_by_one.settle(day)
    assert found(Market(redis).settle(plant("H"), *days)) == found(one_by_one)
    assert [f[3][-2:] for f in found(one_by_one)] == ["02", "05", "03"]
