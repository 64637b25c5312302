from embalse.audit.acceptance import accept
from embalse.audit.explain.outline import named
from embalse.audit.moments import Patience
from embalse.audit.statements.closes import close_month
from embalse.audit.statements.diff import diff
from embalse.audit.visibility import Viewer
from tests.support.audit import close, dearer_hour, losses_day, stored_energy
from tests.support.expected import ROOT
from tests.support.market import fact, plant, read_facts


def names(facts):
    return [named(change.kind, change.key) for change in facts]


def test_it_names_the_correction_and_no_other_fact(books, operator):
    close(books, "2024-02", "TXR")
    same_value = fact("losses", day="2024-02-01", kwh=25, version="TXF")
    january = dearer_hour("2024-01-31")
    books.settle(dearer_hour("2024-02-01"), same_value, january, *losses_day("2024-03-02"))
    close(books, "2024-02", "TXF")
    books.settle(dearer_hour("2024-02-02"))

    report = diff(books.system, operator, "2024-02", "TXR", "TXF")
    assert [(m.account, m.concept, m.before, m.change, m.facts) for m in report.moves] == [
        ("agent:T1", "losses", -36000, -3000, [1]),
        ("agent:T2", "losses", -12000, -1000, [1]),
        ("market:losses", "losses", 48000, 4000, [1]),
    ]
    assert [change.cells()[1:5] for change in report.facts] == [
        ["spot_price 2024-02-01", "5", "cop_per_kwh 100.000000", "cop_per_kwh 500.000000"]
    ]
    assert names(report.other_facts) == ["spot_price 2024-01-31"]
    assert diff(books.system, operator, "2024-02", "TXF", "TXR").moves[0].change == 3000
    assert names(diff(books.system, operator, "2024-02", "TXF").facts) == ["spot_price 2024-02-02"]


def test_it_names_a_changed_rule(books, operator):
    close(books, "2024-02", "TXR")
    books.restart("losses_recognised_share = 0.02\noutage_lag_days = 9").settle()
    report = diff(books.system, operator, "2024-02", "TXR")
    assert (report.moves[0].change, report.moves[0].parameters) == (
        18000,
        ["losses_recognised_share"],
    )
    assert [(r.before, r.after) for r in report.rules] == [("0.015", "0.02"), ("10", "9")]
    assert report.facts == []


def test_it_names_a_withdrawal(books, operator):
    close(books, "2024-02", "TXR")
    books.settle(fact("spot_price", day="2024-02-02", void=True, revision=1))
    [change] = diff(books.system, operator, "2024-02", "TXR").facts
    assert change.cells()[1:5] == [
        "spot_price 2024-02-02",
        "1-24",
        "cop_per_kwh 100.000000",
        "withdrawn",
    ]


def test_an_agent_sees_its_own_move_and_not_the_facts_of_others(books):
    close(books, "2024-02", "TXR")
    books.settle(fact("grid_assets", agent="T1", year=2023, replacement_cop=7_000_000, revision=1))
    report = diff(books.system, Viewer(books.store, "T2"), "2024-02", "TXR")
    assert [(m.account, m.change, m.withheld) for m in report.moves] == [("agent:T2", 6000, True)]
    assert "T1" not in report.model_dump_json()
    assert report.other_fact_count == 0


def test_it_follows_stored_energy_to_a_correction_in_an_earlier_month(market, operator):
    close(market.settle(*stored_energy()), "2024-03", "TXR")
    market.settle(fact("metering", plant="H1", day="2024-02-29", kwh=75, revision=1))
    report = diff(market.system, operator, "2024-03", "TXR")
    assert (report.moves[0].account, report.moves[0].change) == ("agent:G1", -600 * 200)
    assert names(report.facts) == ["metering H1 2024-02-29"]
    assert all(move.facts == [1] for move in report.moves)


def test_it_names_a_change_of_owner(market, operator):
    close(market.settle(*stored_energy()), "2024-03", "TXR")
    market.settle(plant("H1", agent="G2", from_="2024-03-01"))
    report = diff(market.system, operator, "2024-03", "TXR")
    assert [(m.account, m.facts) for m in report.moves] == [("agent:G1", [1]), ("agent:G2", [1])]
    assert names(report.facts) == ["plant H1 2024-03-01"]


def test_a_correction_under_a_result_that_did_not_change_is_no_cause(market, operator):
    close(market.settle(*read_facts(ROOT / "examples" / "eve.jsonl")), "2025-03", "TXR")
    market.settle(
        fact(
            "declared_availability", plant="TERMO 1", day="2025-03-03", hour=1, mw=151, revision=1
        ),
        fact("spot_price", day="2025-03-13", hour=1, cop_per_kwh=1, revision=1),
    )
    report = diff(market.system, operator, "2025-03", "TXR")
    assert names(report.facts) == ["spot_price 2025-03-13"]
    assert names(report.other_facts) == ["declared_availability TERMO 1 2025-03-03"]


def test_an_acceptance_is_the_cause_of_what_it_releases(books, operator):
    books.settle(fact("spot_price", day="2024-02-01", hour=2, cop_per_kwh=30_000, revision=1))
    close_month(books.system, "2024-02", "TX1", Patience(5))
    accept(books.system, "spot_price", {}, "A real scarcity", by="test", patience=Patience(5))
    found = diff(books.system, operator, "2024-02", "TX1")
    assert [change.kind for change in found.facts] == ["acceptance"]
    assert found.moves and all(move.facts == [1] for move in found.moves)
