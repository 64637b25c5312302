import json
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from embalse.facts import BadFactError, parse_fact
from embalse.facts.catalog import fact_kinds
from embalse.facts.parse import field_names

GOOD = {"kind": '"metering"', "plant": '"P"', "day": '"2024-01-01"', "kwh": "1"}


def metering(**fields):
    pairs = (f'"{name}":{text}' for name, text in (GOOD | fields).items() if text is not None)
    return "{" + ",".join(pairs) + "}"


@pytest.mark.parametrize(
    ("text", "kwh"),
    [
        ("1234567890123.4565", "1234567890123.457"),
        ('"0.0005"', "0.001"),
        ("1e3", "1000.000"),
        ("-0.0", "0.000"),
        ("10000000000000", "10000000000000.000"),
    ],
)
def test_a_quantity_is_rounded_once_and_never_a_float(text, kwh):
    assert str(parse_fact(metering(kwh=text)).kwh) == kwh


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"kwh": "-1"}, "kwh", "is negative"),
        ({"kwh": "10000000000001"}, "kwh", "past the limit"),
        ({"kwh": "1e999999999"}, "kwh", "past the limit"),
        ({"kwh": "true"}, "kwh", "not a quantity"),
        ({"kwh": "NaN"}, "kwh", "not a quantity"),
        ({"kwh": '"Infinity"'}, "kwh", "not a number"),
        ({"kwh": '"1,5"'}, "kwh", "decimal point"),
        ({"kwh": "null"}, "kwh", "not a quantity"),
        ({"kwh": None}, "kwh", "required"),
        ({"kwh": "[1,2]"}, "kwh", "24 hours"),
        ({"kwh": json.dumps([1] * 6 + [-1] * 18)}, "kwh", "hour 7"),
        ({"kwh": json.dumps([1] * 24), "hour": "3"}, "kwh", "one value"),
        ({"hour": "0"}, "hour", "1 to 24"),
        ({"hour": "25"}, "hour", "1 to 24"),
        ({"hour": "true"}, "hour", "not a quantity"),
        ({"day": '"2023-02-29"'}, "day", "calendar"),
        ({"day": '"01/02/2024"'}, "day", "YYYY-MM-DD"),
        ({"day": '"1994-12-31"'}, "day", "1995 to 2100"),
        ({"day": '"2101-01-01"'}, "day", "1995 to 2100"),
        ({"plant": '""'}, "plant", "1 to 64"),
        ({"plant": json.dumps("x" * 65)}, "plant", "1 to 64"),
        ({"plant": '"a\\u001fb"'}, "plant", "control character"),
        ({"plant": "7"}, "plant", "quotes"),
        ({"version": '"TXZ"'}, "version", "not a version"),
        ({"revision": "-1"}, "revision", "whole number"),
        ({"kwh": None, "kWh": "1"}, "kWh", "nearest known name is 'kwh'"),
        ({"kind": '"meterin"'}, "kind", "nearest known name is 'metering'"),
        ({"kind": None}, "kind", "required"),
        ({"void": "true", "revision": "1"}, "kwh", "only its key"),
        ({"kwh": None, "void": "true"}, "void", "outrank"),
    ],
)
def test_a_bad_fact_names_its_field(fields, field, words):
    with pytest.raises(BadFactError, match=words) as refusal:
        parse_fact(metering(**fields))
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("record", "words"),
    [
        (b"", "empty"),
        (b"[]", "one JSON object"),
        (b'{"kind":', "not JSON"),
        (b'{"kind":"\xf1"}', "not UTF-8"),
        ('{"kind":"\ud800"}', "not UTF-8"),
        (b"[" * 100_000, "nested"),
        (b" " * (2**20 + 1), "1 MiB"),
        (metering().replace("}", ',"kwh":2}').encode(), "given twice"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isascii() else "",
)
def test_a_record_that_is_no_fact_says_why(record, words):
    with pytest.raises(BadFactError, match=words):
        parse_fact(record)


def test_codes_are_free_text_and_losses_may_be_negative():
    assert parse_fact(metering(plant='"EL PEN\\u0303OL 1"')).plant == "EL PEÑOL 1"
    assert parse_fact('{"kind":"losses","day":"2024-01-01","kwh":-5}').kwh == Decimal(-5)


TEXT = st.text(st.characters(exclude_categories=())) | st.just("\ud800")
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXT | st.just("2024-01-01"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=2),
    max_leaves=4,
)


@given(st.data())
def test_no_values_raise_anything_but_a_refusal(data):
    kind = data.draw(st.sampled_from(sorted(fact_kinds())))
    names = st.sampled_from([*field_names(fact_kinds()[kind]), "void"])
    fields = data.draw(st.dictionaries(names | TEXT, VALUES)) | {"kind": kind}
    try:
        assert parse_fact(json.dumps(fields)).kind == kind
    except BadFactError as refusal:
        assert f"{refusal} {refusal.field}".encode()
