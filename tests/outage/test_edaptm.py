from decimal import Decimal

import pytest

from embalse.facts import BadFactError, parse_fact
from embalse.quantities import rounded
from embalse.rules.edaptm import additional_energy
from tests.support.arrival import assert_each_can_come_last, assert_withdrawals_undo
from tests.support.expected import ROOT
from tests.support.market import encode, fact, plant, read_facts

EXAMPLE = read_facts(ROOT / "examples" / "edaptm.jsonl")
TERMS = {
    "capacity_mw": "200",
    "heat_rate_mbtu_per_mwh": "7.5",
    "ihf": "0.08",
    "supply_mbtu": "1000000",
    "imm": "0.98",
    "transport_mbtu": "950000",
    "enficc_kwh_per_day": "3600000",
}
COMPUTED = "15066666.667"
NO_AUDIT = ["fuel_contracts", "licence"]


def declaration(month="2024-03", **changes):
    whole = {"fuel": "gas", "declared_kwh": 10**8, "documents": ["audit", *NO_AUDIT], **TERMS}
    return fact("edaptm_declaration", plant="T", month=month, **whole | changes)


def step(name, done_on):
    return fact("edaptm_step", plant="T", month="2024-03", step=name, done_on=done_on)


def computed(month="2024-03", fuel="gas", **changes):
    terms = {name: Decimal(value) for name, value in (TERMS | changes).items()}
    return additional_energy(month, fuel=fuel, **terms)


def test_the_worked_example():
    kwh, cm, ids, idt, beta = computed()
    assert (str(kwh), cm, beta) == (COMPUTED, 1_116_000, idt)
    assert (str(rounded(ids, 4)), str(rounded(idt, 4))) == ("0.8781", "0.8513")


@pytest.mark.parametrize(
    ("changes", "kwh"),
    [
        ({"transport_mbtu": 10**7}, "19066666.667"),
        ({"transport_mbtu": 10**7, "supply_mbtu": 10**7}, "25296000.000"),
        ({"tcr": "0.9"}, "2400000.000"),
        ({"fuel": "coal", "tcr": "0.1"}, "21733333.333"),
        ({"enficc_kwh_per_day": 5_000_000}, "0.000"),
        ({"month": "2024-02", "enficc_kwh_per_day": 0, "ihf": "0.5"}, "69600000.000"),
    ],
)
def test_each_limit_binds(changes, kwh):
    assert str(computed(**changes).kwh) == kwh


@pytest.mark.parametrize(
    ("changes", "kwh"),
    [
        # IMM counts as 1, so supply binds at 1,000,000 / 7.5 MWh.
        ({"imm": "1.2", "transport_mbtu": 10**7}, "21733333.333"),
        # TCR counts in full, so transport binds at 1.02 × 950,000 / 7.5 MWh.
        ({"tcr": "1.02"}, "17600000.000"),
    ],
)
def test_a_gas_index_may_be_above_one(market, changes, kwh):
    market.settle(declaration(**changes))
    result = market.result("edaptm", "T", "2024-03")
    assert (result["computed_kwh"], Decimal(result["imm"]) <= 1) == (kwh, True)


def test_the_example(market):
    market.settle(*EXAMPLE).check_explanations()
    assert market.rejections() == market.journal() == []
    assert [
        (row["computed_kwh"], row["verified_kwh"], row["reasons"])
        for row in market.results("edaptm")
    ] == [
        ("74403720.000", "70000000.000", []),
        (COMPUTED, COMPUTED, []),
        (COMPUTED, "12000000.000", []),
        ("19066666.667", None, ["closed_period", "above_audit"]),
    ]
    steps = market.result("edaptm_procedure", "TERMO A", "2024-12")["steps"]
    assert [(row["due_on"], row["late"]) for row in steps] == [
        (None, False),
        ("2024-10-28", False),
        ("2024-11-01", True),
        ("2024-11-12", False),
    ]


AUCTION = fact(
    "firm_energy_auction", auction="A", enficc_declared_on="2024-01-10", held_on="2024-01-20"
)
AUDIT = fact("edaptm_audit", plant="T", month="2024-03")
JANUARY = declaration("2024-01")
UNAUDITED = declaration(documents=NO_AUDIT)


@pytest.mark.parametrize(
    ("facts", "reasons"),
    [
        ([declaration()], []),
        ([declaration(documents=[])], ["no_audit", "no_fuel_contracts", "no_licence"]),
        ([declaration(), plant("T", "hydro")], ["not_thermal"]),
        ([declaration(), fact("grouped_unit", plant="T", group="G")], ["grouped_unit"]),
        ([UNAUDITED, JANUARY], []),
        ([UNAUDITED, JANUARY | {"imm": 1, "enficc_kwh_per_day": 0}], []),
        ([UNAUDITED, declaration("2024-04")], ["no_audit"]),
        ([UNAUDITED, JANUARY | {"capacity_mw": 201}], ["no_audit"]),
        ([UNAUDITED, JANUARY, declaration("2024-02", ihf=0)], ["no_audit"]),
        ([UNAUDITED, AUDIT], []),
        ([UNAUDITED, AUDIT | {"heat_rate_mbtu_per_mwh": 7}], []),
        ([UNAUDITED, AUDIT | {"ihf": "0.2"}], ["above_audit"]),
        ([declaration(), JANUARY, AUDIT | {"month": "2024-01", "ihf": "0.2"}], ["above_audit"]),
        ([UNAUDITED, JANUARY | {"ihf": 0}, AUDIT | {"month": "2024-01"}], ["no_audit"]),
        (
            [
                declaration(),
                step("parameters", "2024-01-09"),
                step("publication", "2024-01-12"),
                AUCTION,
            ],
            [],
        ),
        ([declaration(), step("parameters", "2024-01-10"), AUCTION], ["closed_period"]),
        ([declaration(), step("declaration", "2024-01-20"), AUCTION], ["closed_period"]),
        ([declaration(), step("declaration", "2024-01-21"), AUCTION], []),
        (
            [declaration(), step("declaration", "2024-01-21"), AUCTION | {"held_on": None}],
            ["closed_period"],
        ),
    ],
)
def test_verification(market, facts, reasons):
    for item in facts:
        market.settle(item)
    result = market.result("edaptm", "T", "2024-03")
    assert (result["computed_kwh"], result["status"]) == (COMPUTED, "final")
    assert (result["reasons"], result["verified_kwh"]) == (reasons, None if reasons else COMPUTED)
    market.check_explanations()


def test_which_changes_need_a_new_audit_is_a_parameter(market):
    market.settle(UNAUDITED, JANUARY | {"supply_mbtu": 5})
    assert market.result("edaptm", "T", "2024-03")["reasons"] == ["no_audit"]
    market.restart('edaptm_audited_parameters = ["capacity_mw"]').settle()
    assert market.result("edaptm", "T", "2024-03")["audit_month"] == "2024-01"


@pytest.mark.parametrize("field", ["ihf", "transport_mbtu", "declared_kwh"])
def test_a_missing_figure_leaves_it_pending(market, field):
    result = market.settle(declaration(**{field: None})).result("edaptm", "T", "2024-03")
    assert (result["verification"], result["verified_kwh"]) == ("pending", None)
    assert result["computed_kwh"] == (COMPUTED if field == "declared_kwh" else None)
    assert result["missing"][0].startswith(field)
    market.check_explanations()


def test_an_auction_needs_the_day_of_the_declaration(market):
    assert market.settle(declaration(), AUCTION).results("edaptm")[0]["status"] == "provisional"
    (procedure,) = market.settle(step("declaration", "2024-02-01")).results("edaptm_procedure")
    assert market.results("edaptm")[0]["status"] == "final"
    assert (procedure["next_step"], procedure["next_due_on"]) == ("verification", "2024-02-08")
    assert procedure["missing"] == ["edaptm_step parameters", "edaptm_step publication"]


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (declaration(imm=98), "imm"),
        (declaration(tcr=90), "tcr"),
        (declaration(ihf=8), "ihf"),
        (declaration(heat_rate_mbtu_per_mwh=0), "heat_rate_mbtu_per_mwh"),
        (AUCTION | {"held_on": "2024-01-09"}, "held_on"),
        (step("audit", "2024-01-01"), "step"),
    ],
)
def test_bad_facts_are_refused_by_name(bad, field):
    with pytest.raises(BadFactError) as refusal:
        parse_fact(encode(bad))
    assert refusal.value.field == field


def test_each_fact_can_come_last(redis):
    latecomers = {(item["kind"], item.get("plant")): item for item in EXAMPLE}.values()
    assert_each_can_come_last(redis, EXAMPLE, latecomers)


@pytest.mark.parametrize("seed", range(1, 3))
def test_withdrawals_undo(redis, seed):
    assert_withdrawals_undo(redis, EXAMPLE, seed)
