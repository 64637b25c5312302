from datetime import date

import pytest

from embalse.audit.errors import FieldError, NotFoundError
from embalse.audit.explain import explainer
from embalse.audit.explain.explainer import explain_entry, explain_result
from embalse.audit.explain.outline import outline
from embalse.audit.explain.selection import Selection
from embalse.audit.visibility import Viewer
from embalse.days import days_between
from embalse.keys import parts_of
from embalse.results.explanation import Between, Latest, inputs
from tests.support.audit import dearer_hour
from tests.support.market import fact, plant

HOUR = {"day": "2024-02-01", "hour": "5"}


def group(node, kind):
    return next(group for group in node.inputs if group.kind == kind)


def test_a_result_shows_its_formula_article_parameters_and_facts(books, operator):
    tree = explain_result(books.system, operator, "loss_settlement", HOUR)
    assert "CREG 218/1997" in tree.article
    assert any("10.000 × 100.000000 = 1,000.00 COP" in step for step in tree.steps)
    assert [(p.name, p.value) for p in tree.parameters] == [("losses_recognised_share", "0.015")]
    [price] = group(tree, "spot_price").facts
    assert [(v.stated, v.source) for v in price.versions] == [
        ({"hour": 5, "cop_per_kwh": "100.000000"}, "test:7")
    ]


def test_a_corrected_fact_shows_both_versions_only_in_its_hour(books, operator):
    books.settle(dearer_hour("2024-02-01"))

    def prices(hour):
        tree = explain_result(books.system, operator, "loss_settlement", HOUR | {"hour": hour})
        [price] = group(tree, "spot_price").facts
        return [(v.version, v.stated["cop_per_kwh"], v.holds) for v in price.versions]

    assert prices("5") == [(None, "100.000000", False), ("TXF", "500.000000", True)]
    assert prices("6") == [(None, "100.000000", True)]


def test_an_adjusting_entry_shows_what_was_already_posted(books, operator):
    books.settle(dearer_hour("2024-02-01"))
    tree = explain_entry(books.system, operator, "J000000005")
    assert tree.adjusts == "J000000002"
    assert tree.steps[0].endswith("= -21,000.00 − -18,000.00 = -3,000.00 COP")
    first = explain_entry(books.system, operator, "2").result
    assert first.result["cop"] == "24000.00"
    assert "now at revision 2" in first.notes[0]


def test_parameters_are_those_of_the_rulebook_that_made_the_result(books, operator):
    books.restart("losses_recognised_share = [{from = 2024-02-02, value = 0.02}]").settle()

    def share(day):
        tree = explain_result(books.system, operator, "loss_settlement", HOUR | {"day": day})
        return tree.parameters[0].value

    assert (share("2024-02-01"), share("2024-02-02")) == ("0.015", "0.02")


def test_depth_breadth_and_size_are_bounded(books, operator, monkeypatch):
    def hours(**bounds):
        key = {"day": "2024-02-01"}
        tree = explain_result(books.system, operator, "loss_allocation", key, **bounds)
        return group(tree, "loss_settlement")

    narrow = hours(depth=1, breadth=3)
    assert (narrow.count, [node.key["hour"] for node in narrow.results]) == (24, ["22", "23", "24"])
    assert all(node.steps and node.inputs is None for node in narrow.results)
    assert all(node.inputs for node in hours(breadth=24).results)
    monkeypatch.setattr(explainer, "MAX_NODES", 30)
    assert sum(node.inputs is not None for node in hours(breadth=24).results) == 2


def test_a_balance_lists_its_entries(books, operator):
    key = {"account": "agent:T2", "currency": "COP"}
    tree = explain_result(books.system, operator, "balance", key, breadth=2)
    assert (tree.entry_count, [entry.sequence for entry in tree.entries]) == (4, [3, 4])


def test_an_agent_is_shown_nothing_of_another(books):
    viewer = Viewer(books.store, "T2")
    tree = explain_entry(books.system, viewer, "2", depth=5, breadth=100)
    assert [leg.account for leg in tree.legs] == ["agent:T2"]
    assert group(tree.result, "grid_assets").withheld
    for text in (tree.model_dump_json(), outline(tree)):
        assert "6,000.00" in text
        assert not any(secret in text for secret in ("T1", "R1", "18000", "18,000", "3000000"))
    with pytest.raises(NotFoundError):
        explain_entry(books.system, Viewer(books.store, "R1"), "2")
    with pytest.raises(NotFoundError):
        explain_result(books.system, viewer, "balance", {"account": "agent:T1", "currency": "COP"})


@pytest.mark.parametrize(
    ("key", "field"),
    [({"day": "2024-02-01"}, "hour"), (HOUR | {"day": "x"}, "day"), (HOUR | {"ora": "1"}, "ora")],
)
def test_a_wrong_key_names_the_field(market, operator, key, field):
    with pytest.raises(FieldError) as refusal:
        explain_result(market.system, operator, "loss_settlement", key)
    assert refusal.value.field == field


def test_latest_passes_over_withdrawn_facts_and_from_holds_before_its_day(market):
    levels = [
        fact("reservoir_level", reservoir="A", day=f"2024-02-0{d}", kwh=d) for d in (1, 2, 3, 9)
    ]
    void = fact("reservoir_level", reservoir="A", day="2024-02-03", void=True, revision=1)
    market.settle(*levels, void, plant("P", from_="2024-06-01"), plant("P", from_="2024-07-01"))
    selection, until = Selection(market.system), Latest(date(2024, 2, 5))

    def days(wanted):
        return [parts_of(key)[1] for key in selection.fact_keys(wanted)]

    assert days(inputs("reservoir_level", day=until)) == ["2024-02-02", "2024-02-03"]
    assert days(inputs("plant", plant="P", from_=until)) == ["2024-06-01"]
    assert days(inputs("reservoir_level", day=Latest(date(2024, 1, 1)))) == []


def test_results_are_selected_by_range_and_by_each_subjects_latest(market):
    for code, last in (("A", 3), ("A B", 6)):
        days = days_between(date(2024, 2, 1), date(2024, 2, last))
        market.settle(plant(code), *(fact("availability", plant=code, day=d, mw=1) for d in days))

    def found(selector):
        results = Selection(market.system).results(inputs("outage_index", day=selector))
        return [(result["plant"], result["day"][-2:]) for result in results]

    assert found(Latest(date(2024, 2, 15))) == [("A", "13"), ("A B", "15")]
    assert found(Between(date(2024, 2, 13), date(2024, 2, 14))) == [
        ("A", "13"),
        ("A B", "13"),
        ("A B", "14"),
    ]
