"""A day's tally is the sum of its hours', however steady the day."""

from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from embalse.facts.series import Series
from embalse.rules.outage_hours import tally_day

AMOUNTS = st.sampled_from([None, *map(Decimal, ("0.000", "40.500", "100.000", "101.000"))])
DAYS = st.lists(AMOUNTS, min_size=24, max_size=24) | AMOUNTS.map(lambda amount: [amount] * 24)


@given(DAYS, DAYS)
def test_a_day_counts_as_its_hours_do_alone(kwh, mw):
    def tally(available_mw):
        return tally_day(Series(kwh), Series(available_mw), Decimal(100)).tally

    hours = [
        tally([one if at == hour else None for at, one in enumerate(mw)]) for hour in range(24)
    ]
    assert tally(mw) == tuple(map(sum, zip(*hours, strict=True)))
