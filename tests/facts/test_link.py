"""Facts that make no sense are rejected by the name of the field."""

import pytest

from embalse.facts import BadFactError, parse_fact
from tests.support.market import encode, fact

CURVE = fact("link_curve", country="CO", side="import", day="2028-03-01", mw=[1], cop_per_kwh=[1])
DESIGN = fact(
    "link_design", commissioned="2028-01-01", cmax_mw=400, losses_share=0, availability_share=1
)
HYDRO = fact("panama_hydro_firmness", plant="P", year=2029, firm_mwh=10, month_days=30)
OBLIGATION = fact("annual_obligation", plant="P", year=2029, oef_mwh=10)
SALE = fact("firmness_sale", plant="P", agent="A", year=2029, mw=1)


@pytest.mark.parametrize(
    ("good", "field", "value"),
    [
        (CURVE, "cop_per_kwh", [1, 2]),
        (CURVE, "usd_per_mwh", [1]),
        (CURVE, "mw", [1] * 101),
        (CURVE, "from_hour", 25),
        (DESIGN, "losses_share", 3),
        (DESIGN, "cmax_mw", 0),
        (HYDRO, "month_days", 32),
        (HYDRO, "committed_mwh", 11),
        (OBLIGATION, "committed_mwh", 11),
        (SALE, "mw", None),
        (fact("exchange_rate", day="2028-03-01", cop_per_usd=4000), "cop_per_usd", 0),
        (fact("link_metering", direction="PA>CO", day="2028-03-01", kwh=1), "direction", "none"),
    ],
)
def test_rejected_by_name(good, field, value):
    parse_fact(encode(good))
    with pytest.raises(BadFactError) as raised:
        parse_fact(encode(good | {field: value}))
    assert raised.value.field == field
