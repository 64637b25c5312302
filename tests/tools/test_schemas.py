import json
import re
import shutil
from functools import cache

import pytest
import yaml
from jsonschema import Draft7Validator

from embalse.facts import BadFactError, parse_fact
from embalse.facts.catalog import fact_kinds
from embalse.results.catalog import result_kinds
from tests.support.market import encode, fact, plant, read_facts
from tools.reference.files import ROOT, drift

SAMPLES = sorted([*ROOT.glob("examples/*.jsonl"), *ROOT.glob("tests/scenarios/*/facts.jsonl")])
METERING = fact("metering", plant="A", day="2024-02-01")


@cache
def schema(name):
    document = json.loads((ROOT / f"schemas/{name}.json").read_text("utf-8"))
    return Draft7Validator(document, format_checker=Draft7Validator.FORMAT_CHECKER)


def first_of_each_shape(messages):
    shapes = {
        (tuple(message), message.get("kind"), *map(type, message.values())): message
        for message in messages
    }
    return shapes.values()


def test_the_generated_files_match_the_models():
    assert [path.name for path in drift()] == [], "run: python -m tools.reference"


def test_an_edited_missing_or_leftover_file_is_drift(tmp_path):
    for folder in ("schemas", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "schemas/facts/plant.json").rename(tmp_path / "schemas/facts/gone.json")
    page = tmp_path / "docs/results.md"
    page.write_text(page.read_text("utf-8").replace("`ihdia`", "`ih`"), "utf-8")

    assert {"plant.json", "gone.json", "results.md"} <= {path.name for path in drift(tmp_path)}


def test_asyncapi_puts_every_kind_on_its_topic_with_a_valid_schema():
    document = yaml.safe_load((ROOT / "schemas/asyncapi.yaml").read_text("utf-8"))
    found = {}
    for operation in document["operations"].values():
        channel = document["channels"][operation["channel"]["$ref"].removeprefix("#/channels/")]
        for message in channel["messages"].values():
            name = message["payload"]["$ref"].removeprefix("./").removesuffix(".json")
            Draft7Validator.check_schema(schema(name).schema)
            found[name] = operation["action"], channel["address"]

    assert found == {
        "entry": ("send", "embalse.journal"),
        "rejection": ("send", "embalse.rejected"),
        **{f"facts/{k}": ("receive", f"embalse.{m.TOPIC}") for k, m in fact_kinds().items()},
        **{f"results/{kind}": ("send", f"embalse.{kind}") for kind in result_kinds()},
    }


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_real_messages_fit_their_schemas(market, sample):
    facts = read_facts(sample)
    market.settle(*facts, b"\xff not a fact")

    for item in first_of_each_shape(facts):
        schema(f"facts/{item['kind']}").validate(item)
    for kind in result_kinds():
        for result in first_of_each_shape(market.results(kind)):
            schema(f"results/{kind}").validate(result)
    for entry in first_of_each_shape(market.journal()):
        schema("entry").validate(entry)
    schema("rejection").validate(market.rejections()[0])


@pytest.mark.parametrize(
    ("valid", "item"),
    [
        (True, METERING | {"kwh": "1.5"}),
        (True, METERING | {"kwh": [1, None] * 12, "version": "TXF", "void": False}),
        (True, METERING | {"hour": 3, "revision": 1, "void": True}),
        (True, plant("A")),
        (True, fact("plant", plant="A", from_="2000-01-01", revision=1, void=True)),
        (True, fact("plant", plant="A", commissioned="2000-01-01", revision=1, void=True)),
        (False, fact("plant", plant="A", revision=1, void=True)),
        (False, METERING),
        (False, METERING | {"kwh": "1,5"}),
        (False, METERING | {"kwh": True}),
        (False, METERING | {"kwh": [1] * 23}),
        (False, METERING | {"kwh": 1, "hour": 0}),
        (False, METERING | {"kwh": 1, "kwhh": 1}),
        (False, METERING | {"kwh": 1, "day": "2024-02-30"}),
        (False, METERING | {"kwh": 1, "revision": 1, "void": True}),
    ],
)
def test_a_schema_and_intake_agree_on_a_fact(valid, item):
    assert schema(f"facts/{item['kind']}").is_valid(item) is valid
    if valid:
        parse_fact(encode(item))
    else:
        with pytest.raises(BadFactError):
            parse_fact(encode(item))


def test_the_facts_page_gives_the_limits_of_every_quantity():
    rows = (ROOT / "docs/facts.md").read_text("utf-8").partition("## Kinds")[2].splitlines()
    quantities = [row for row in rows if re.search(r"\| `\w+` \|[^|.]*quantit[^|.]*\|", row)]

    assert len(quantities) > 50
    assert [row for row in quantities if not re.search(r"to .*, \d decimals", row)] == []


def test_the_facts_page_opens_with_facts_that_are_accepted(market):
    page = (ROOT / "docs/facts.md").read_text("utf-8")
    lines = re.search(r"```jsonl\n(.*?)```", page, re.DOTALL)[1].encode().splitlines()

    assert market.settle(*lines).rejections() == []
    assert len(lines) == 4
