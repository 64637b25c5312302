from embalse.audit.visibility import WITHHELD, Viewer
from tests.support.gateway import every_page, scenario
from tests.support.market import fact, plant


def test_a_plant_is_its_owners_day_by_day(gateway, market):
    market.settle(
        plant("P", agent="OLD"),
        plant("P", agent="NEW", from_="2024-01-13"),
        *(fact("availability", plant="P", day=f"2024-01-0{day}", mw=1) for day in range(1, 5)),
    )

    def days(agent):
        indices = every_page(gateway.client("agent", agent), "/results/outage_index")
        return [index["day"][-2:] for index in indices]

    assert (days("OLD"), days("NEW"), days("OTHER")) == (["11", "12"], ["13", "14"], [])
    offer = {"plant": "P", "day": "2024-01-12"}
    assert Viewer(market.store, "OLD").fact("offer", offer) == offer
    assert Viewer(market.store, "NEW").fact("offer", offer) is None


def test_a_corrected_owner_keeps_its_leg_and_loses_the_result(market):
    market.settle(*scenario("eve"))
    market.settle(plant("HYD1", agent="BUYER", revision=1))
    moved = next(entry for entry in market.journal() if entry["result"].get("agent") == "BUYER")
    seen = Viewer(market.store, "G1").entry(moved)
    assert [leg["account"] for leg in seen["legs"]] == ["agent:G1"]
    assert seen["result"] == {"kind": "eve_delivery"}


def test_a_market_wide_result_loses_the_rows_and_codes_of_others(market):
    market.settle(plant("ALTO 2", agent="US"), plant("ALTO"), plant("100"), plant("final"))
    result = {
        "kind": "anything",
        "day": "2024-01-01",
        "kwh": "100",
        "status": "final",
        "prices": ["100", None],
        "plants": [{"plant": "ALTO"}, {"plant": "ALTO 2"}, {"plant": "UNKNOWN"}, {"hour": 1}],
        "dearest_plant": "100",
        "winner": "A BIDDER",
        "missing": ["offer of ALTO 2", "offer of ALTO", "demand of G-ALTO"],
    }
    assert Viewer(market.store).result(result) == result
    assert Viewer(market.store, "US").result(result) == result | {
        "plants": [{"plant": "ALTO 2"}, {"hour": 1}],
        "dearest_plant": WITHHELD,
        "winner": WITHHELD,
        "missing": ["offer of ALTO 2", f"offer of {WITHHELD}", f"demand of {WITHHELD}"],
    }


def test_facts_are_hidden_unless_public_or_plainly_ours(market):
    levels = {"capacity_kwh": 9, "nep_kwh": 1, "npv_kwh": 8, "from_": "2024-01-01"}
    market.settle(plant("A"), plant("B"), fact("reservoir", reservoir="R", plant="A", **levels))

    def readers(kind, **fields):
        viewers = {agent: Viewer(market.store, agent) for agent in ("G-A", "G-B", "G-C")}
        return [a for a, v in viewers.items() if v.fact(kind, {"day": "2024-05-01", **fields})]

    assert readers("spot_price") == readers("rationing", country="PA") == ["G-A", "G-B", "G-C"]
    assert readers("reservoir_level", reservoir="R") == ["G-A"]
    assert readers("demand", agent="G-C") == ["G-C"]
    assert readers("backup_contract", contract="C", seller="A", buyer="B") == ["G-A", "G-B"]
    assert readers("backup_contract", contract="C") == readers("metering", plant="NEW") == []


def test_an_agent_sees_only_rejections_that_are_plainly_its_own(market):
    ours = fact("metering", plant="A", day="2024-01-01", kwh=-1)
    market.settle(plant("A"), plant("B"), ours, ours | {"plant": "B"}, ours | {"note": "B"}, b"A")
    seen = [Viewer(market.store, "G-A").rejection(kept) for kept in market.rejections()]
    assert seen == [market.rejections()[0], None, None, None]
