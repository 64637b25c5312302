from fractions import Fraction

from tests.support.market import NO_HOLDS, fact, plant


def test_the_largest_lot_at_the_highest_rate_for_the_longest_time_is_exact(market):
    # These are 105 years of 365 days apart, so at 100 % the lot doubles 105 times.
    sold, delivered = "1995-01-01", "2099-12-06"
    market.restart(NO_HOLDS + "gap_days = 40000").settle(
        plant("H"),
        fact("risk_declaration", day=sold, condition="risk"),
        fact("interest_rate", month="1995-01", effective_annual=1),
        fact("eve_sale", plant="H", day=sold, kwh=10**13, cop_per_kwh=10**16),
        fact("metering", plant="H", day=delivered, hour=1, kwh=10**13),
        fact("spot_price", day=delivered, cop_per_kwh="0.000001"),
    )
    (delivery,) = market.results("eve_delivery")
    assert delivery["interest_days"] == 105 * 365
    assert Fraction(delivery["delta_cop"]) == 10**29 * 2**105 - 10**7
    assert Fraction(market.balances()["agent:G-H"]) == 10**29 * 2**105
