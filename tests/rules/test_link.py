"""The link's rules, called with plain values."""

from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from embalse.rules import link
from embalse.rules.link_curves import Step, economic_flow, match_curves

LOSSES = Decimal("0.03")


def steps(*pairs):
    return [Step(Decimal(mw), Decimal(price)) for mw, price in pairs]


@pytest.mark.parametrize(
    ("colombia", "panama", "mode", "settled"),
    [
        ("0.1", "0.05", "both_rationed", ["CO", "PA"]),
        ("0.1", "0", "colombia_rationed", ["PA"]),
        (None, "0.000001", "panama_rationed", ["CO"]),
        ("0", None, "neither_rationed", []),
    ],
)
def test_modes_and_whose_commitments_settle(colombia, panama, mode, settled):
    assert link.mode_of(*(share and Decimal(share) for share in (colombia, panama))) == mode
    assert [country for country in ("CO", "PA") if link.settles(mode, country)] == settled


@pytest.mark.parametrize(
    ("available", "firm", "gamma"),
    [(150, 200, Fraction(3, 4)), (240, 200, 1), (None, 200, 1), (5, None, 1), (5, 0, 1), (0, 0, 0)],
)
def test_gamma(available, firm, gamma):
    assert link.availability_ratio(available, firm) == gamma


def test_ff_is_rounded_once_and_away_from_zero():
    third = link.panamanian_term_mw(Decimal(100), Fraction(1, 3))
    assert link.firm_flow([third] * 3).ff_mw == Decimal("100.000")
    tie = link.firm_flow([link.colombian_term_mw(Decimal("0.001"), Decimal("0.5"))])
    assert (tie.ff_mw, tie.direction) == (Decimal("-0.001"), "CO>PA")
    assert link.firm_flow([Fraction(4, 10_000)]).direction == "none"


@pytest.mark.parametrize(
    ("capacity", "mw", "limit"),
    [(None, 270, "commitments"), (270, 270, "commitments"), (0, 0, "capacity")],
)
def test_capacity_limits_the_firm_flow(capacity, mw, limit):
    flow = link.firm_flow([Fraction(-270)], capacity)
    assert (flow.ff_mw, flow.mw, flow.limit) == (-270, mw, limit)


def test_the_flow_reverses_at_the_reversing_share():
    share = link.reversing_share(Fraction(75), Decimal(200))
    directions = [
        link.firm_flow([Fraction(75), link.colombian_term_mw(Decimal(200), sigma)]).direction
        for sigma in (share - Decimal("0.001"), share, share + Decimal("0.001"))
    ]
    assert directions == ["CO>PA", "none", "PA>CO"]
    assert link.reversing_share(Fraction(201), Decimal(200)) is None
    assert link.reversing_share(Fraction(0), Decimal(0)) is None


@pytest.mark.parametrize(
    ("imports", "exports", "capacity", "mw", "limit"),
    [
        ([(100, 1000)], [(300, 500)], 400, 100, "import_curve"),
        ([(300, 1000)], [(100, 500)], 400, 100, "export_curve"),
        ([(300, 1000)], [(300, 500)], 250, 250, "capacity"),
        ([(300, 1000)], [(300, 500)], 0, 0, "capacity"),
        ([(300, 1000)], [(100, 970), (100, 969)], None, 100, "price"),
        ([], [(100, 1)], 400, 0, "import_curve"),
    ],
)
def test_each_limit_of_the_curves(imports, exports, capacity, mw, limit):
    trade = match_curves("PA>CO", steps(*imports), steps(*exports), LOSSES, capacity)
    assert (trade.mw, trade.limit, trade.direction) == (mw, limit, "PA>CO" if mw else "none")


CURVE = st.lists(st.tuples(st.integers(0, 6), st.integers(90, 110)), max_size=4)


@settings(max_examples=60)
@given(CURVE, CURVE, st.integers(0, 20))
def test_matching_agrees_with_counting_one_mw_at_a_time(imports, exports, capacity):
    bids = sorted((price for mw, price in imports for _ in range(mw)), reverse=True)
    asks = sorted(price for mw, price in exports for _ in range(mw))
    gaining = sum(bid * 97 > ask * 100 for bid, ask in zip(bids, asks, strict=False))
    trade = match_curves("CO>PA", steps(*imports), steps(*exports), LOSSES, Decimal(capacity))
    assert trade.mw == min(gaining, capacity) == sum(match.mw for match in trade.matches)


BOTH_WAYS_GAIN = {
    ("CO", "import"): steps((100, 1000)),
    ("PA", "export"): steps((100, 900)),
    ("PA", "import"): steps((50, 1000)),
    ("CO", "export"): steps((50, 100)),
}


@pytest.mark.parametrize(
    ("mode", "in_risk", "direction", "limit"),
    [
        ("neither_rationed", False, "CO>PA", "import_curve"),
        ("neither_rationed", True, "PA>CO", "import_curve"),
        ("colombia_rationed", False, "PA>CO", "import_curve"),
        ("panama_rationed", False, "CO>PA", "import_curve"),
        ("panama_rationed", True, "none", "risk_period"),
    ],
)
def test_who_may_export(mode, in_risk, direction, limit):
    trade = economic_flow(mode, BOTH_WAYS_GAIN, LOSSES, in_risk=in_risk)
    assert (trade.direction, trade.limit) == (direction, limit)


def test_with_no_flow_the_margin_is_that_of_the_nearer_direction():
    curves = BOTH_WAYS_GAIN | {("PA", "export"): steps((9, 975)), ("CO", "export"): steps((9, 990))}
    trade = economic_flow("neither_rationed", curves, LOSSES)
    assert (trade.direction, trade.limit, trade.margin_cop_per_kwh) == ("none", "price", -5)
