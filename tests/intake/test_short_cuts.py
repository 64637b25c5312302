"""Intake's short cuts for hourly facts give what the full checks give."""

import json

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embalse.engine.fact_store import FactStore, place
from embalse.facts import BadFactError, parse_fact
from embalse.facts.base import HourlyFact
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import Edition, Standing, current_value, edition_of, key_of
from embalse.facts.record import Record, Source
from embalse.keys import join
from embalse_intake.reader import EditionReader
from tests.support.market import Market, fact, plant

HOURLY = [kind for kind, model in fact_kinds().items() if issubclass(model, HourlyFact)]
SOURCE = Source("test", 1)
CHANGES = {
    "hour": [24, 0, 25, True, 2.0, "3", None, [1]],
    "value": ["0.0005", 0.25, 0, -1, 2, 10**17, True, None, "1,5", [1] * 24, {}],
    "revision": [0, 1, True, 1.0, "1", -1, None, [1]],
    "version": ["TX1", "txr", "TXZ", None],
    "cause": ["grid", "forced", "storm", ["grid"] * 24],
    "tie_break": [1, True, "1"],
    "void": [True, False, 0],
    "day": ["2024-01-02", "2024-02-30"],
}


def outcome(read, fields):
    text = fields if isinstance(fields, str) else json.dumps(fields)
    try:
        address, edition = read(Record(text.encode(), SOURCE))
        return address, msgspec.json.encode(edition)
    except BadFactError as refusal:
        return str(refusal), refusal.field


def by_the_model(record):
    fact = parse_fact(record.value)
    return (fact.kind, *place(fact.kind, key_of(fact))), edition_of(fact, record.source)


@pytest.mark.parametrize("kind", HOURLY)
def test_a_reader_that_has_seen_a_like_fact_still_answers_as_the_model(kind):
    model, reader = fact_kinds()[kind], EditionReader()
    plain = dict.fromkeys(model.KEY, "CO") | {"kind": kind, "day": "2024-01-01", "hour": 1}
    plain |= {model.VALUE: 1} | ({"direction": "CO>PA"} if "direction" in model.KEY else {})
    assert isinstance(outcome(reader.read, plain)[1], bytes)
    for name, values in CHANGES.items():
        for value in values * 2:
            fields = plain | {model.VALUE if name == "value" else name: value}
            for form in (fields, {name: one for name, one in fields.items() if name != "hour"}):
                assert outcome(reader.read, form) == outcome(by_the_model, form), form


@pytest.mark.parametrize(
    "tail",
    [
        '"kwh":1,"kwh":2',
        '"kwh":1,"plant":"A"',
        '"kwh":1,"kind":"metering"',
        '"kwh":1,"hour":null,"hour":1',
        '"kwh":1,"value":1',
        '"value":1',
        '"kwh":01',
        '"kwh":1.',
        '"kwh":NaN',
        '"kwh":1e999999999999999999999',
        '"kwh":"\\u0031"',
        '"kwh":"1,1"',
        '"kwh":' + "[" * 900 + "]" * 900,
    ],
)
def test_json_that_only_looks_usual_is_answered_as_by_the_model(tail):
    reader, head = EditionReader(), '{"kind":"metering","plant":"A","day":"2024-01-01",'
    outcome(reader.read, head + '"kwh":1}')
    outcome(reader.read, head + '"kwh":1,"hour":1}')
    assert outcome(reader.read, head + tail + "}") == outcome(by_the_model, head + tail + "}")


NUMBERS = st.from_regex(r"(0|[1-9][0-9]{0,17})(\.[0-9]{1,7})?", fullmatch=True)
WRITTEN = st.one_of(NUMBERS, NUMBERS.map('"{}"'.format), st.sampled_from(["null", '"01"', "-0.0"]))
USUAL = st.sampled_from(["0", "7", "10.5", '"0.01"', "0.000", "99.123", "4.1234"])


@given(st.sampled_from(HOURLY), WRITTEN, USUAL, st.integers(0, 23), st.sampled_from([",", ", "]))
def test_a_value_has_the_models_text_however_it_is_written(kind, odd, usual, at, comma):
    model, reader = fact_kinds()[kind], EditionReader()
    key = dict.fromkeys(model.KEY, "CO>PA" if "direction" in model.KEY else "CO")
    head = json.dumps(key | {"kind": kind, "day": "2024-01-01"})[:-1]
    day = comma.join([usual] * at + [odd] + [usual] * (23 - at))
    for value in ("1", odd, f"[{day}]"):
        text = f'{head}, "{model.VALUE}": {value}}}'
        assert outcome(reader.read, text) == outcome(by_the_model, text)


EDITIONS = st.builds(
    Edition,
    st.sampled_from(["0.000", "1.000", None]),
    st.just(SOURCE),
    st.none(),
    st.integers(0, 1),
    st.sampled_from([None, *range(1, 25)]),
    st.sampled_from([None, None, None, {"cause": "grid"}]),
)


@given(st.lists(EDITIONS, max_size=4))
def test_the_value_of_separate_hours_is_their_standing(editions):
    assert current_value(editions, True) == Standing(editions, True).current()


@pytest.mark.parametrize("first", [1, None])
@pytest.mark.parametrize("cause", [None, "grid"])
def test_a_day_that_is_stored_as_it_came_is_kept_like_one_that_came_twice(redis, first, cause):
    day = fact("availability", plant="A", day="2024-01-01", mw=[first, *range(23)], cause=cause)
    kept = []
    for facts in ([day], [day, day]):
        market = Market(redis).settle(plant("A"), *facts)
        stored = FactStore(market.store).editions_on("availability", [join("A", day["day"])])
        sent = redis.hgetall(market.store.group("outage.0", "availability", "A"))
        kept.append((stored, sent))
    assert kept[0] == kept[1] and all(kept[0])
