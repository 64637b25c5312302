"""A program that was written against a release keeps working in this one."""

import json
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Literal

import pytest
import typer
from fastapi import FastAPI
from pydantic import Field, create_model
from pydantic_settings import BaseSettings, SettingsConfigDict

from tests.released import FOLDER, RELEASES
from tests.released import surface as read
from tests.released.breaks import breaks
from tests.support.expected import ROOT


@pytest.fixture(scope="module")
def today():
    return json.loads(read.dumps(read.surface(ROOT)))


def released(release):
    return json.loads((FOLDER / release / "surface.json").read_text("utf-8"))


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_that_was_released_is_broken(release, today):
    parts = released(release).items()
    found = [fault for part, things in parts for fault in breaks(things, today[part], (part,))]
    assert not found, "\n".join(found)


def test_every_part_of_the_surface_is_read_and_held_to(today):
    assert set(released(RELEASES[0])) <= set(today)
    for things in today.values():
        (name, _), *others = things.items()
        assert breaks(things, dict(others)) == [f"{name} is gone"]


def outcome(was, now):
    return "; ".join(breaks({"it": was}, {"it": now}))


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        (lambda kwh, price=1, *, days=2: 0, ""),
        (lambda kwh, price=1, rate=0, *, days=2, year=0: 0, ""),
        (lambda kwh=0, price=1, days=2: 0, ""),
        (lambda kwh, price=1: 0, "it > days is gone"),
        (lambda kwh, price=1, *, days=2, year: 0, "it > year is new and required"),
        (lambda kwh, price, *, days=2: 0, "it > price is now required"),
        (lambda kwh, price=3, *, days=2: 0, "it > price no longer defaults to 1"),
        (lambda kwh, rate=0, price=1, *, days=2: 0, "it > price is no longer in position 1"),
        (lambda kwh, *, price=1, days=2: 0, "it > price is no longer in position 1"),
        (lambda kwh, /, price=1, *, days=2: 0, "it > kwh no longer takes anything"),
        (lambda mwh, price=1, *, days=2: 0, "it > kwh is gone; it > mwh is new and required"),
    ],
)
def test_a_change_to_a_function(now, expected):
    was = read.python_object(lambda kwh, price=1, *, days=2: 0)
    assert outcome(was, read.python_object(now)) == expected


def test_a_change_to_a_class_or_to_what_a_function_returns():
    @dataclass
    class Lot:
        kwh: int
        day: str

        def worth(self, price): ...

    @dataclass
    class Other:
        kwh: int

        def worth(self, price, rate): ...

    def lots() -> list[Lot] | None: ...

    def others() -> list[Other] | None: ...

    assert breaks(*({"Lot": read.python_object(cls)} for cls in (Lot, Other))) == [
        "Lot > day is gone",
        "Lot > .worth > rate is new and required",
        "Lot > .day is gone",
    ]
    assert "it > returns > .day is gone" in outcome(*map(read.python_object, (lots, others)))


def test_an_error_that_is_no_longer_caught_as_it_was():
    was, now = type("Error", (ValueError,), {}), type("Error", (Exception,), {})
    assert outcome(*map(read.python_object, (was, now))) == "it > is a ValueError is gone"


Format, Fewer = StrEnum("Format", "csv json"), StrEnum("Fewer", "csv")


def show(kind: str, form: Format = Format.csv): ...
def more(name: str, form: Format = Format.csv, limit: int = 1): ...
def renamed(kind: str, style: Format = Format.csv): ...
def fewer(kind: str, form: Fewer = Fewer.csv): ...
def keyed(kind: str, key: str, form: Format = Format.csv): ...
def asking(kind: str, out: Annotated[str, typer.Option()], form: Format = Format.csv): ...


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        (more, ""),
        (renamed, "it > --form is gone"),
        (fewer, "it > --form no longer takes json"),
        (keyed, "it > argument 2 is new and required"),
        (asking, "it > --out is new and required"),
    ],
)
def test_a_change_to_a_command(now, expected):
    def command(function):
        app = typer.Typer(add_completion=False)
        app.command()(function)
        return read.commands(typer.main.get_command(app), "it")["it"]

    assert outcome(command(show), command(now)) == expected


FIELDS = {"kwh": (int, Field(le=10)), "cause": (Literal["grid", "forced"], "grid")}


def model(changes, **options):
    fields = {name: field for name, field in (FIELDS | changes).items() if field}
    return create_model("Model", **options, **fields)


@pytest.mark.parametrize(
    ("changes", "sent", "given"),
    [
        ({"hour": (int, 1)}, "", ""),
        ({"cause": (Literal["grid", "forced", "gas"], "grid")}, "", ""),
        ({"kwh": (int, Field(le=11))}, "", ""),
        ({"kwh": None}, "it > kwh is gone", "it > kwh is gone"),
        ({"hour": (int, ...)}, "it > hour is new and required", ""),
        ({"kwh": (int, Field(le=9))}, "it > kwh has a tighter maximum, 9", ""),
        ({"kwh": (int | None, Field(le=10))}, "", "it > kwh may now be null"),
        ({"kwh": (int, Field(0, le=10))}, "", "it > kwh may now be left out"),
        ({"kwh": (str, ...)}, "it > kwh no longer takes integer", "it > kwh may now be string"),
        ({"cause": (Literal["grid", "forced"], ...)}, "it > cause is now required", ""),
        (
            {"cause": (Literal["grid"], "grid")},
            "it > cause no longer takes forced",
            "it > cause > = forced is gone",
        ),
    ],
)
def test_a_change_to_a_schema_of_what_is_sent_or_given(changes, sent, given):
    schemas = [model(change).model_json_schema() for change in ({}, changes)]
    assert outcome(*(read.field(schema, schema, sent=True) for schema in schemas)) == sent
    assert outcome(*(read.field(schema, schema, sent=False) for schema in schemas)) == given


def test_a_fact_that_needs_another_field_unless_it_is_void():
    was = json.loads((ROOT / "schemas/facts/offer.json").read_text("utf-8"))
    now = was | {"else": {"required": [*was["else"]["required"], "tie_break"]}}
    assert outcome(*(read.field(s, s, sent=True) for s in (was, now))) == (
        "it > tie_break is now required"
    )


def test_a_change_to_a_route():
    def route(function, changes):
        app = FastAPI()
        app.get("/lots", response_model=list[model(changes)])(function)
        return read.routes(app.openapi())

    was = route(lambda plant="": 0, {})
    assert breaks(was, route(lambda plant="", day="": 0, {"hour": (int, ...)})) == []
    assert breaks(was, route(lambda day: 0, {"kwh": None})) == [
        "GET /lots > query plant is gone",
        "GET /lots > answer 200 > application/json > items > kwh is gone",
        "GET /lots > query day is new and required",
    ]


def test_a_change_to_the_settings():
    class Base(BaseSettings):
        model_config = SettingsConfigDict(env_prefix="EMBALSE_")

    was, now = (read.settings(model(c, __base__=Base)) for c in ({}, {"key": (str, ...)}))
    assert breaks(was, now) == ["EMBALSE_KEY is new and required"]
    assert breaks(now, was) == ["EMBALSE_KEY is gone"]


def test_a_change_to_a_metric():
    def metric(kind, labels):
        return read.metrics(f"# TYPE embalse_lag {kind}\nembalse_lag{{{labels}}} 1\n")

    was = metric("gauge", 'shard="a"')
    assert breaks(was, metric("gauge", 'shard="a",service="b"')) == []
    assert breaks(was, metric("gauge", 'part="a"')) == ["embalse_lag > shard is gone"]
    assert breaks(was, metric("counter", 'shard="a"')) == ["embalse_lag may now be counter"]


def test_a_kind_that_moves_to_another_topic():
    def topics(**kinds):
        channels = {name: {"address": name, "messages": held} for name, held in kinds.items()}
        return read.topics({"channels": channels})

    was, now = topics(market=["demand", "losses"]), topics(market=["demand"], grid=["losses"])
    assert breaks(was, now) == ["market > losses is gone"]
