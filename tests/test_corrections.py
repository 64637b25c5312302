"""A correction to any one field of a settled market gives the figures of a fresh settlement.

A job that reads a table, and has no trigger on it or on one of its fields, fails here.
"""

import json
import random
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from itertools import count, islice

import pytest

from embalse.facts import BadFactError, parse_fact
from embalse.facts.base import Fact, HourlyFact
from embalse.facts.catalog import fact_kinds
from tests.support.arrival import withdrawal
from tests.support.expected import ROOT
from tests.support.market import Market, encode, fact, read_facts

SEED = 0
ATTEMPTS = 3
"""How many corrections of a field are tried, until one moves a figure."""
MOVES_NOTHING = {"close"}

EXAMPLES = {path.stem: read_facts(path) for path in sorted(ROOT.glob("examples/*.jsonl"))}
MARKETS = [
    *EXAMPLES.values(),
    [
        *EXAMPLES["eve"],
        fact("operator_poa", day="2025-03-04", cop_per_kwh=700),
        fact("operator_pbp", day="2025-03-04", cop_per_kwh=640),
        fact("operator_predispatch", plant="TERMO 1", day="2025-03-04", kwh=140_000),
        fact("eve_sale", plant="EL ALTO", day="2025-03-02", kwh=240_000, cop_per_kwh=210),
        fact("restrictions", day="2025-03-13", cop=400_000),
        fact("close", month="2025-03", settlement="TX1", position=1, hash="0", rulebook="0")
        | {"overrides": "", "arrivals": [1], "digests": ["0"], "unposted": 0, "provisional": [1]}
        | {"follows_month": "2025-02", "provisional_bits": "eJxjAgAAAwAD"},
    ],
    [
        *(item for item in EXAMPLES["eve"] if item["kind"] != "spot_price"),
        fact("spot_price", day="2025-03-13", cop_per_kwh=[30_000, *[230] * 23]),
        fact(
            "acceptance",
            fingerprint="a19d4fd980cab6fa",
            fact_kind="spot_price",
            about="x",
            reason="Checked",
        ),
        fact("demand", agent="COM1", day="2025-03-14", kwh=100_000),
        fact("participation", role="retailer", code="COM2", from_="2025-03-14", state="left"),
    ],
    [*EXAMPLES["risk"], fact("operator_edh", plant="DAM", day="2024-10-09", kwh_per_day=[9] * 12)],
    [
        *EXAMPLES["equivalences"],
        fact("firmness_sale", plant="CHIRIQUI", agent="PAN1", year=2029, mwh_per_day=100),
    ],
    [
        *EXAMPLES["link"],
        fact("link_curve", country="PA", side="export", day="2028-03-01", from_hour=23, mw=[]),
    ],
]
"""A new kind of fact needs a place in an example, or here."""


def key(item):
    """Without the hour, since a fact about a whole day overlaps those about its hours."""
    return withdrawal({name: item[name] for name in item if name != "hour"}, 1)


def overlap(one, other):
    hours = one.get("hour"), other.get("hour")
    return key(one) == key(other) and (None in hours or hours[0] == hours[1])


@cache
def schema_of(model):
    return model.model_json_schema()


def words(schema):
    """Those that a field allows, at any depth."""
    inner = [*schema.get("anyOf", ()), *filter(None, [schema.get("items")])]
    return [*schema.get("enum", ()), *(word for part in inner for word in words(part))]


def near(value):
    """Other values of the same sort, the closest first. Not all of them need be valid."""
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return [value + 1, value - 1]
    if isinstance(value, Decimal):
        return [value * Decimal("0.7"), value * Decimal("1.3"), Decimal("0.5"), 1]
    if isinstance(value, date):
        return [value + timedelta(days) for days in (1, -1, 40, -40, 400, -400)]
    if isinstance(value, list):
        changed = zip(*(near(item) or [item] for item in value), strict=False)
        return [*map(list, changed), value[1:]]
    if isinstance(value, str) and value[:4].isdigit() and value[4:5] == "-":
        return [f"{day:%Y-%m}" for day in near(date.fromisoformat(f"{value}-15"))]
    return []


def other_values(item, name, market, rng):
    """What a field might be corrected to. None leaves it out."""
    model = fact_kinds()[item["kind"]]
    held = parse_fact(encode(item)).model_dump()[name]
    allowed = words(schema_of(model)["properties"][name])
    used = [other[name] for other in market if name in other]
    plants = [other["plant"] for other in market if other["kind"] == "plant"]
    days = [other["day"] for other in market if "day" in other]
    likely = [*near(held), *allowed, *([word] for word in allowed)]
    if isinstance(held, str):
        likely += used + plants * (held in plants)
    rng.shuffle(likely)
    # For a field that is left out, whose sort is not known, and for a code that is new.
    return [*likely, *used, 19, "0.5", *days[-1:], "2024-06-01", "TXR", ["OTHER"], None]


def is_correction(item, other, market):
    try:
        changed = parse_fact(encode(other)) != parse_fact(encode(item))
    except BadFactError:
        return False
    return changed and not any(overlap(other, held) for held in market if held is not item)


def corrections(market, kind, name, rng):
    """Valid changes to one field, of each fact of a kind in turn."""
    items = [item for item in market if item["kind"] == kind]
    rng.shuffle(items)

    def of(item):
        for value in other_values(item, name, market, rng):
            other = {field: v for field, v in (item | {name: value}).items() if v is not None}
            if is_correction(item, other := json.loads(encode(other)), market):
                yield item, other

    turns = list(map(of, items))
    while turns:
        turn = turns.pop(0)
        if found := next(turn, None):
            turns.append(turn)
            yield found


def correct(market, old, new, revisions):
    # Another key is not outranked. Nor is what an hourly fact leaves unsaid.
    hourly = issubclass(fact_kinds()[old["kind"]], HourlyFact)
    outranks = withdrawal(old, 1) == withdrawal(new, 1) and not (hourly and {*old} - {*new})
    voids = [] if outranks else [withdrawal(old, next(revisions))]
    market.settle(*voids, new | {"revision": next(revisions)})
    assert market.rejections() == []
    return market.figures()


@pytest.fixture(scope="module")
def figures_of(redis):
    return cache(lambda number: Market(redis).settle(*MARKETS[number]).figures())


def check(redis, facts, expected, item, other):
    """Settles a market with `other`, and corrects that to `item`. Says whether a figure moved."""
    market, revisions = Market(redis).settle(*(other if f is item else f for f in facts)), count(1)
    fresh = market.figures()
    assert correct(market, other, item, revisions) == expected, f"{other} became {item}"
    if fresh != expected:
        assert correct(market, item, other, revisions) == fresh, f"{item} became {other}"
    return fresh != expected


@pytest.mark.parametrize("kind", fact_kinds())
def test_a_correction_gives_the_figures_of_a_fresh_settlement(kind, redis, figures_of):
    numbers = [n for n, facts in enumerate(MARKETS) if any(f["kind"] == kind for f in facts)]
    assert numbers, f"no market has a fact of the kind {kind}"
    rng, moved = random.Random(f"{SEED} {kind}"), False
    fields = fact_kinds()[kind].model_fields
    for name in (f.alias or n for n, f in fields.items() if n not in Fact.model_fields):
        rng.shuffle(numbers)
        found = ((n, pair) for n in numbers for pair in corrections(MARKETS[n], kind, name, rng))
        attempts = list(islice(found, 1 if kind in MOVES_NOTHING else ATTEMPTS))
        assert attempts, f"no valid correction of {kind}.{name} was found: add a fact to MARKETS"
        moved |= any(check(redis, MARKETS[n], figures_of(n), *pair) for n, pair in attempts)
    assert moved or kind in MOVES_NOTHING, f"no market has a figure that rests on its {kind}"
