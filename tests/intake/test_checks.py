"""The checks across subjects: gaps, absences, unregistered codes and near ones."""

from datetime import date, timedelta

import pytest

from embalse.days import days_between
from embalse.engine.topology import topology
from embalse.facts.catalog import fact_kinds
from embalse.facts.references import REGISTERED_BY, SORTS
from tests.support.arrival import assert_order_independent, assert_withdrawals_undo, withdrawal
from tests.support.market import Market, fact, plant
from tests.support.slips import by_key, misdated, misspelt, wrongly_final
from tests.test_corrections import EXAMPLES, MARKETS

EVE, RISK = EXAMPLES["eve"], EXAMPLES["risk"]
MARCH = [str(day) for day in days_between(date(2025, 3, 1), date(2025, 3, 31))]


def found(market):
    return [(f["severity"], f["check"], f["about"]) for f in market.results("finding")]


def first(facts, kind):
    return next(item for item in facts if item["kind"] == kind)


def years_earlier(facts, years):
    def moved(value):
        is_dated = isinstance(value, str) and value[:2] == "20" and value[4:5] == "-"
        return f"{int(value[:4]) - years}{value[4:]}" if is_dated else value

    return [{name: moved(value) for name, value in item.items()} for item in facts]


@pytest.mark.parametrize(
    ("facts", "stray"),
    [
        (EVE, first(EVE, "demand")),
        (
            [f for f in EVE if f["kind"] != "metering"],
            fact("metering", plant="EL ALTO", day=MARCH[9], kwh=9000),
        ),
        (RISK, first(RISK, "reservoir_level")),
        (RISK, first(RISK, "energy_analysis")),
        (EXAMPLES["edaptm"], first(EXAMPLES["edaptm"], "availability")),
    ],
)
def test_nothing_runs_on_to_a_stray_reading(market, facts, stray):
    before, latest = market.settle(*facts).figures(), market.books.latest_days()
    entries = market.journal()
    market.settle(stray := misdated(stray))
    assert [f[:2] for f in found(market)] == [("warning", "stray_day")]
    assert (market.journal(), market.books.latest_days()) == (entries, latest)
    now = by_key(market.figures())
    assert {key: row for key, row in now.items() if "2096" not in str(key)} == by_key(before)
    assert {key[-1][:7] for key in now.keys() - by_key(before).keys()} <= {stray["day"][:7]}
    assert market.settle(withdrawal(stray, 1)).figures() == before


def test_the_latest_day_falls_back(market):
    later = fact("spot_price", day="2025-03-20", cop_per_kwh=200)
    assert market.settle(*EVE, later).books.latest_days()["spot_price"] == date(2025, 3, 20)
    assert market.settle(withdrawal(later, 1)).books.latest_days()["spot_price"] == date(
        2025, 3, 13
    )


@pytest.mark.parametrize("facts", [EVE, RISK], ids=["eve", "risk"])
def test_two_runs_settle_together_each_with_its_own_results(facts, redis):
    # 28 years apart, the days of the week are the same.
    standing = ("plant", "reservoir", "firm_energy", "inflow_series")
    early = [f for f in years_earlier(facts, 28) if f["kind"] not in standing]
    shared = [f for f in facts if f["kind"] in standing]
    facts = [f | {"commissioned": "1990-01-01"} if f["kind"] == "plant" else f for f in facts]
    shared = [f for f in facts if f["kind"] in standing]
    together = assert_order_independent(redis, [*early, *facts], seed=0)
    alone = by_key(Market(redis).settle(*shared, *early).figures())
    alone |= by_key(Market(redis).settle(*facts).figures())
    both = by_key(together.figures())
    assert {k: v for k, v in both.items() if k[0] != "balance"} == {
        k: v for k, v in alone.items() if k[0] != "balance"
    }
    assert found(together) == []
    assert min(together.books.latest_days().values()).year > 2020


def test_readings_of_any_kind_carry_the_market_over_a_year_without_demand(market):
    late = fact("demand", agent="COM1", day="2026-09-13", kwh=100_000)
    assert len(market.settle(*EVE, late).results("eve_month")) == 1
    bridge = fact("exchange_rate", day="2025-12-01", cop_per_usd=4000)
    assert len(market.settle(bridge).results("eve_month")) == 19
    assert found(market) == []
    assert len(market.settle(withdrawal(bridge, 1)).results("eve_month")) == 1


def month_of_demand(**days):
    others = (f for f in EVE if f["kind"] != "demand")
    return [*others, *(fact("demand", agent=a, day=d, kwh=50_000) for a in days for d in days[a])]


def said(role, code, state, day):
    return fact("participation", role=role, code=code, from_=day, state=state)


@pytest.mark.parametrize(
    ("days", "words", "lack"),
    [
        (MARCH[:13] + MARCH[28:], [], "demand of COM2 for 15 days from 2025-03-14 to 2025-03-28"),
        (MARCH[:30], [], "demand of COM2 for 2025-03-31"),
        (MARCH[:13], [("left", MARCH[13])], None),
        (MARCH[:13], [("left", MARCH[14])], "demand of COM2 for 2025-03-14"),
        (MARCH[:13] + MARCH[28:], [("left", MARCH[13])], None),
        (MARCH[:13] + MARCH[28:30], [("left", MARCH[13])], "demand of COM2 for 2025-03-31"),
        (MARCH[1:], [], None),
        (MARCH[1:], [("entered", MARCH[0])], "demand of COM2 for 2025-03-01"),
    ],
)
def test_an_absent_retailer_is_missing_until_it_is_said_to_be_out(redis, days, words, lack):
    facts = month_of_demand(COM1=MARCH, COM2=days) + [said("retailer", "COM2", *w) for w in words]
    [month] = assert_order_independent(redis, facts, seed=len(days)).results("eve_month")
    assert month["missing"] == ([lack] if lack else [])


def test_a_day_is_never_final_while_a_known_retailer_has_yet_to_send_it(market):
    def day(when, *agents):
        yield fact("losses", day=when, kwh=3000)
        yield fact("spot_price", day=when, cop_per_kwh=200)
        yield from (fact("demand", agent=agent, day=when, kwh=100_000) for agent in agents)

    market.settle(fact("grid_assets", agent="TN1", year=2024, replacement_cop=10**12))
    market.settle(*day(MARCH[0], "COM1", "COM2")).send(*day(MARCH[1], "COM1"))
    # Before the checks have had any turn.
    market.system.pipeline._shards[list(topology().processors).index("transmission")].recompute()
    assert market.result("loss_allocation", MARCH[1])["missing"] == [
        "demand of COM2 for some hours"
    ]


def next_day(facts, kinds, without):
    """A copy of some facts a day later, but for one subject's."""
    last = max(f["day"] for f in facts if f["kind"] in kinds and "day" in f)
    later = str(date.fromisoformat(last) + timedelta(1))
    copied = (f for f in facts if f["kind"] in kinds and f.get("day") == last)
    return later, [f | {"day": later} for f in copied if not without(f)]


def test_a_plant_that_stops_offering_is_missing_from_the_predispatch(market):
    kinds = "offer", "declared_availability", "demand_forecast"
    day, copy = next_day(EVE, kinds, lambda f: f.get("plant") == "LA VEGA")
    market.settle(*EVE, *copy)
    assert market.result("predispatch", day)["missing"] == [
        "offer of LA VEGA for some or all hours"
    ]
    market.settle(said("plant", "LA VEGA", "left", day))
    assert market.result("predispatch", day)["status"] == "final"


def test_a_plant_that_stops_committing_is_missing_from_the_flow(market):
    link = EXAMPLES["link"]
    day, copy = next_day(link, {f["kind"] for f in link}, lambda f: f.get("plant") == "ANDES")
    flows = market.settle(*link, *copy).results("link_flow", day=day)
    firm = [flow for flow in flows if flow["mode"] == "both_rationed"]
    assert firm and all("link_commitment of ANDES" in flow["missing"] for flow in firm)


def test_a_reservoir_that_is_not_read_with_the_others_is_missing(market):
    sale = fact("eve_sale", plant="EL ALTO", day=MARCH[3], kwh=1000, cop_per_kwh=250)
    assert market.settle(*EVE, sale).result("eve_storage", "EL ALTO", MARCH[3])["missing"] == []
    market.settle(fact("reservoir_level", reservoir="VALLE", day=MARCH[3], kwh=28_000_000))
    lacks = market.result("eve_storage", "EL ALTO", MARCH[3])["missing"]
    assert lacks == ["reservoir_level of LAGUNA for 2025-03-04"]


def test_a_river_that_stops_for_a_whole_month_is_missing(market):
    april = [day.replace("-03-", "-04-") for day in MARCH[:30]]
    days = {"NARE": MARCH + april, "BATA": MARCH}
    kinds = "inflow", "mean_inflow"
    market.settle(
        *(fact(k, river=r, day=d, kwh=10**6) for k in kinds for r in days for d in days[r])
    )
    assert "inflow of BATA" in market.result("hydrology", "2025-04")["missing"]
    market.settle(said("river", "BATA", "left", april[0]))
    assert market.result("hydrology", "2025-04")["status"] == "final"


def test_a_transmitter_without_this_years_assets_is_missing_from_the_split(redis):
    owners = [("TN1", 2023), ("TN2", 2023), ("TN1", 2024)]
    facts = [fact("grid_assets", agent=a, year=y, replacement_cop=10**12) for a, y in owners]
    facts += [
        fact("losses", day=MARCH[0], kwh=3000),
        fact("spot_price", day=MARCH[0], cop_per_kwh=200),
        fact("demand", agent="COM1", day=MARCH[0], kwh=100_000),
    ]
    market = assert_order_independent(redis, facts, seed=0)
    assert market.result("loss_allocation", MARCH[0])["missing"] == ["grid_assets of TN2 for 2024"]
    assert "grid_assets of TN2 for 2024" in market.result("planning_committee", 2025)["missing"]
    market.settle(said("transmitter", "TN2", "left", "2024-06-01"))
    assert market.result("loss_allocation", MARCH[0])["status"] == "final"
    assert_withdrawals_undo(redis, facts, seed=0)


REFERENCES = [
    (kind, field)
    for kind, model in fact_kinds().items()
    for field in model.model_fields
    if REGISTERED_BY.get(SORTS.get(field), kind) != kind
]


@pytest.mark.parametrize(("kind", "field"), REFERENCES)
def test_a_fact_that_names_an_unregistered_code_waits_with_its_near_match(kind, field, market):
    facts = next(m for m in MARKETS if any(item["kind"] == kind for item in m))
    item = first(facts, kind)
    slip = misspelt(item, field)
    market.settle(*(f for f in facts if f["kind"] in (*REGISTERED_BY.values(), "grouped_unit")))
    market.settle(slip | {"revision": 1})
    waiting = market.result("waiting", SORTS[field], slip[field])
    assert (waiting["facts"], waiting["kinds"], waiting["near"][0]) == (1, [kind], item[field])
    market.settle(withdrawal(slip, 2))
    assert market.result("waiting", SORTS[field], slip[field])["status"] == "void"


def test_a_declaration_under_a_groups_code_does_not_wait(market):
    horizon = fact("ihf_horizon", plant="GROUP", year=2024, years=1)
    assert [w["code"] for w in market.settle(horizon).results("waiting")] == ["GROUP"]
    market.settle(plant("U"), fact("grouped_unit", plant="U", group="GROUP"))
    assert market.results("waiting") == []


@pytest.mark.parametrize(
    ("example", "kind", "field", "code"),
    [
        ("transmission", "asset_units", "asset", "TRONKAL"),
        ("transmission", "asset_units", "asset", "LINEA TRONCAL 230"),
        ("transmission", "asset_units", "asset", "XYZ"),
        ("exports", "export_cost", "importer", "ECC"),
        ("eve", "reservoir", "reservoir", "OTRO"),
        ("risk", "reservoir", "reservoir", "OTRO"),
    ],
)
def test_what_a_waiting_fact_may_have_been_meant_for_is_provisional(
    redis, example, kind, field, code
):
    true = EXAMPLES[example]
    item = next(f for f in true if f["kind"] == kind and f.get("asset", "TRONCAL") == "TRONCAL")
    slip = item | {field: code} | ({"plant": "NOWHERE"} if kind == "reservoir" else {})
    figures = assert_order_independent(redis, [slip if f is item else f for f in true], 0).figures()
    truth = Market(redis).settle(*true).figures()
    assert figures["waiting"] and by_key(figures) != by_key(truth)
    assert wrongly_final(figures, truth) == []


def test_a_retailer_without_this_years_demand_is_missing_from_the_committee(market):
    stated = [("R1", 2022), ("R2", 2022), ("R1", 2023)]
    market.settle(plant("H"), fact("grid_assets", agent="TN1", year=2023, replacement_cop=10**12))
    market.settle(*(fact("annual_demand", agent=a, year=y, kwh=10**9) for a, y in stated))
    assert market.result("planning_committee", 2024)["missing"] == ["annual_demand of R2 for 2023"]
    market.settle(said("retailer", "R2", "left", "2023-01-01"))
    assert market.result("planning_committee", 2024)["status"] == "final"


@pytest.mark.parametrize(
    "misdated_file",
    [
        [fact("demand", agent="COM1", day=f"2052{day[4:]}", kwh=50_000) for day in MARCH],
        [fact(kind, day="2099-03-13", kwh=50_000) for kind in ("losses", "demand_forecast")]
        + [fact("spot_price", day="2099-03-13", cop_per_kwh=230)],
    ],
)
def test_a_whole_file_with_the_wrong_year_is_stray(market, misdated_file):
    market.settle(*month_of_demand(COM1=MARCH), *misdated_file)
    assert [f[1] for f in found(market)] == ["stray_day"] * len(misdated_file)
    assert max(market.books.latest_days().values()).year == 2025


@pytest.mark.parametrize("code", ["COM 1", "com1", "C0M1", "COMM1", "CMO1"])
def test_a_new_agent_near_a_known_one_is_a_warning(market, code):
    market.settle(*month_of_demand(COM1=MARCH[11:13], COM2=MARCH[11:13], **{code: MARCH[12:13]}))
    [finding] = market.results("finding")
    assert (finding["check"], finding["fact_key"]["agent"]) == ("near_agent", code)
    assert "'COM1'" in finding["problem"]
    market.settle(*(said("retailer", c, "entered", MARCH[12]) for c in (code, "COM1")))
    assert found(market) == []


def test_codes_that_differ_as_real_ones_do_are_near_only_if_one_fills_the_others_gap(market):
    market.settle(*month_of_demand(EPMC=MARCH[:9] + MARCH[10:], EMPC=MARCH, EPMG=MARCH[8:9]))
    assert found(market) == []
    market.settle(fact("demand", agent="EPNC", day=MARCH[9], kwh=50_000))
    assert found(market) == [("warning", "near_agent", f"EPNC {MARCH[9]}")]


def test_the_examples_have_no_finding_even_together(market):
    market.settle(*(item for facts in EXAMPLES.values() for item in facts))
    assert found(market) == market.results("waiting") == []
