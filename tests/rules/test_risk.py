from datetime import date
from decimal import Decimal

import pytest

from embalse.days import days_between
from embalse.rules import Rulebook
from embalse.rules.risk_condition import (
    Alerts,
    evaluation_schedule,
    risk_periods,
    system_condition,
    timeline,
)
from embalse.rules.risk_indices import (
    ae_alert,
    ed_alert,
    is_dry,
    pbp_index,
    system_inflow,
    thermal_energy,
)

G, R = "green", "red"
TODAY = date(2024, 10, 10)


@pytest.mark.parametrize(
    ("ed", "pbp", "ae", "when_dry", "when_wet"),
    [
        (G, G, G, "normal", "normal"),
        (G, R, G, "normal", "normal"),
        (G, G, R, "vigilance", "normal"),
        (G, R, R, "vigilance", "normal"),
        (R, G, G, "vigilance", "normal"),
        (R, R, G, "vigilance", "normal"),
        (R, R, R, "vigilance", "normal"),
        (R, G, R, "risk", "risk"),
    ],
)
@pytest.mark.parametrize("previous", ["normal", "risk"])
def test_every_row_of_the_table(ed, pbp, ae, when_dry, when_wet, previous, parameters):
    assert system_condition(Alerts(ed, pbp, ae, True), parameters, previous) == when_dry
    assert system_condition(Alerts(ed, pbp, ae, False), parameters, previous) == when_wet


@pytest.mark.parametrize(
    ("alerts", "previous", "condition"),
    [
        (Alerts(R, None, R, True), "normal", "vigilance"),
        (Alerts(R, None, R, False), "normal", "normal"),
        (Alerts(R, None, R, False), "vigilance", "normal"),
        (Alerts(R, None, R, True), "risk", "risk"),
        (Alerts(None, None, G, None), "risk", "vigilance"),
        (Alerts(R, G, G, None), "normal", "normal"),
        (Alerts(R, G, G, None), "vigilance", "vigilance"),
        (Alerts(G, None, G, None), "risk", "normal"),
    ],
)
def test_an_unknown_moves_the_condition_no_further_than_it_must(
    alerts, previous, condition, parameters
):
    assert system_condition(alerts, parameters, previous) == condition


def test_ed_is_red_when_it_only_equals_a_mean_days_demand():
    ed = {"2024-01": Decimal(100), "2024-02": Decimal(100)}
    assert ed_alert(ed, {"2024-01": 3099, "2024-02": 2900}) == R
    assert ed_alert(ed, {"2024-01": 3099, "2024-02": 2899}) == G
    assert ed_alert(ed, {"2024-02": 2900}) == R
    assert ed_alert(ed, {"2024-02": 2899}) is None
    assert ed_alert(ed, {"2024-01": 3099, "2024-02": 2900}, complete=False) is None
    assert ed_alert(ed, {"2024-01": 3099, "2024-02": 2899}, complete=False) == G


@pytest.mark.parametrize(
    ("rule", "both", "without_gst"), [("max", 9, 5), ("min", 5, 5), ("edt", 5, 5), ("gst", 9, None)]
)
def test_how_edt_and_gst_are_joined(rule, both, without_gst):
    parameters = Rulebook(f'ed_thermal_energy = "{rule}"').on(TODAY)
    assert thermal_energy(5, 9, parameters) == both
    assert thermal_energy(5, None, parameters) == without_gst


@pytest.mark.parametrize(
    ("offers", "alert"),
    [
        ([400] * 5 + [401] * 2, R),
        ([400] * 4 + [401] * 3, G),
        ([400] * 5 + [None] * 2, R),
        ([400] * 4 + [401, 401, None], None),
        ([401] * 3 + [None] * 4, G),
    ],
)
def test_the_weeks_mean_pbp_is_set_against_each_days_offer(offers, alert, parameters):
    assert pbp_index([100] * 6 + [2200], offers, parameters)[:2] == (alert, 400)


def test_pbp_is_compared_before_it_is_rounded(parameters):
    index = pbp_index([400] * 6 + [Decimal("399.999999")], [400] * 7, parameters)
    assert index == (G, 400, 0)
    assert pbp_index([None] * 7, [400] * 7, parameters).alert is None


def test_any_expected_rationing_turns_ae_red(parameters):
    assert ae_alert([0] * 12, parameters) == G
    assert ae_alert([0] * 11 + [Decimal("0.000001")], parameters) == R


def test_ninety_per_cent_is_not_dry(parameters):
    assert not is_dry(900, 1000, parameters)
    assert is_dry(Decimal("899.999"), 1000, parameters)


def test_the_systems_inflow_is_not_added_to_its_rivers():
    assert system_inflow({"A": 1, "B": 2}) == 3
    assert system_inflow({"A": 1, "B": 2, "SIN": 4}) == 4


@pytest.mark.parametrize(
    ("month", "weekly"),
    [
        ("2024-01", [4, 11, 17, 24]),  # New Year, and Epiphany moved to Monday the 8th
        ("2024-03", [6, 13, 20, 27]),  # A week of Saint Joseph and Holy Week has only two days
        ("2024-05", [2, 8, 16, 22]),  # 1 May is a Wednesday; Ascension is moved to the 13th
        ("2024-08", [8, 14, 22, 28]),  # Boyacá is a Wednesday; Assumption is moved to the 19th
    ],
)
def test_the_calendar_follows_colombias_holidays(month, weekly, parameters):
    days = days_between(date.fromisoformat(f"{month}-01"), date.fromisoformat(f"{month}-28"))
    due = {day.day: kind for day in days if (kind := evaluation_schedule(day, parameters))}
    assert due == {10: "monthly"} | dict.fromkeys(weekly, "weekly")


def october(declarations, alerts_on):
    days = days_between(date(2024, 10, 1), date(2024, 10, 31))
    declared = {date(2024, 10, day): word for day, word in declarations.items()}
    return list(timeline(declared, {day: alerts_on(day.day) for day in days}, Rulebook()))


def test_evaluations_are_weekly_only_while_the_condition_is_not_normal():
    steps = october({}, lambda day: Alerts(R, G, R if day < 15 else G, day < 20))
    found = [(step.day.day, step.condition) for step in steps]
    assert found == [(10, "risk"), (17, "vigilance"), (23, "normal")]
    assert list(risk_periods(steps)) == [steps[:2]]


def test_a_declaration_overrides_evaluations_until_it_hands_back():
    steps = october({4: "vigilance", 12: "normal", 19: "computed"}, lambda day: Alerts(R, G, R))
    assert [(step.day.day, step.condition, step.declared) for step in steps] == [
        (4, "vigilance", True),
        (9, "vigilance", True),
        (10, "vigilance", True),
        (12, "normal", True),
        (19, "risk", False),
        (23, "risk", False),
        (30, "risk", False),
    ]
