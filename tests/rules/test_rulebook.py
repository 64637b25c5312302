import tomllib
from datetime import date
from decimal import Decimal
from importlib.resources import files

import pytest

from embalse.rules import Rulebook, RulebookError

LIMIT = "eve_charge_limit_cop_per_kwh"


def test_every_parameter_and_assumption_is_cited():
    rulebook = Rulebook()
    checks = tomllib.loads((files("embalse.rules") / "book/checks.toml").read_text())["parameter"]
    for entry in (*rulebook.parameters.values(), *rulebook.assumptions.values()):
        source = "Embalse's own check" if entry.name in checks else ("CREG", "ASEP")
        assert entry.cites.startswith(source) and entry.about.endswith("."), entry.name
    for assumption in rulebook.assumptions.values():
        assert assumption.nature in ("assumed", "rebuilt")
        assert assumption.parameter in (None, *rulebook.parameters)


def test_a_dated_override_leaves_earlier_days_alone():
    rulebook = Rulebook(f"{LIMIT} = [{{from = 2025-01-01, value = 7.1}}]")
    assert rulebook.on(date(2024, 12, 31)).number(LIMIT) == 5
    assert rulebook.on(date(2025, 1, 1)).number(LIMIT) == Decimal("7.1")


def test_a_table_may_be_given_in_part():
    table = (
        Rulebook("outage_new_plant_index.gas = 0.25").on(date.max).table("outage_new_plant_index")
    )
    assert (table["gas"], table["coal"]) == (Decimal("0.25"), Decimal("0.30"))


def test_the_id_follows_the_values_and_not_their_spelling():
    assert Rulebook(f"# a note\n{LIMIT} = 5").id == Rulebook().id != Rulebook(f"{LIMIT} = 6").id


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("outage_lag_day = 3", "nearest known name is 'outage_lag_days'"),
        ("outage_lag_days = 91", "outage_lag_days: 91 is outside 0 to 90"),
        ("outage_lag_days = 1.5", "outage_lag_days"),
        ("outage_lag_days = true", "outage_lag_days"),
        (f"{LIMIT} = nan", LIMIT),
        ('eve_need_rule = "both"', "not one of sum, greater"),
        ("outage_new_plant_index.peat = 0.1", "no row is named 'peat'"),
        (f'{LIMIT} = [{{from = "soon", value = 1}}]', "YYYY-MM-DD"),
        ("= 1", "not valid TOML"),
        (f"{LIMIT} = 1e{'9' * 20}", "more digits"),
        pytest.param(f"{LIMIT} = {'9' * 5000}", "more digits", id="long"),
        pytest.param(f"{LIMIT} = {'[' * 5000}", "nested", id="deep"),
    ],
)
def test_a_wrong_override_is_refused_by_name(text, words):
    with pytest.raises(RulebookError, match=words):
        Rulebook(text)
