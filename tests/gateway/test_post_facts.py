import gzip
import json

import pytest

from embalse.engine.fact_store import FactStore
from embalse_gateway import access
from tests.support.gateway import refusal
from tests.support.market import fact, plant

JSON = {"Content-Type": "application/json"}
LINES = {"Content-Type": "application/x-ndjson"}
A, B = json.dumps(plant("A")), json.dumps(plant("Ñ, [B]"), ensure_ascii=False)


@pytest.mark.parametrize(
    ("body", "headers", "plants"),
    [
        (json.dumps(plant("A"), indent=2), JSON, ["A"]),
        (f"\ufeff [ {A} ,\n{B} ]\n", JSON, ["A", "Ñ, [B]"]),
        (f"{A}\r\n\r\n{B}", LINES, ["A", "Ñ, [B]"]),
        (f"{A}\r\n{B}\n", JSON, ["A", "Ñ, [B]"]),
        (A, {"Content-Type": "Application/JSON; charset=utf-8"}, ["A"]),
        ("[ ]", JSON, []),
    ],
)
def test_a_fact_an_array_or_lines(client, market, body, headers, plants):
    response = client.post("/facts", content=body, headers=headers)
    assert response.status_code == 202
    assert response.json() == {"accepted": len(plants), "rejected": 0, "invalid": []}
    assert FactStore(market.store).subjects("plant") == plants


def test_a_number_in_an_array_keeps_every_digit(client, market):
    body = '[{"kind":"restrictions","day":"2024-01-01","hour":1,"cop":9007199254740993.01}]'
    client.post("/facts", content=body, headers=JSON)
    [edition] = FactStore(market.store).standing("restrictions", "2024-01-01").editions
    assert edition.value == "9007199254740993.01"


def test_invalid_facts_are_named_and_kept_while_the_rest_go_in(client, market):
    negative = json.dumps(fact("spot_price", day="2024-01-01", cop_per_kwh=-1))
    not_a_number = '{"kind":"losses","day":"2024-01-01","kwh":NaN}'
    body = f"[{negative},{A},{not_a_number},".encode() + b'"\xff"]'
    response = client.post("/facts", content=body, headers=JSON)
    receipt = response.json()
    assert (response.status_code, receipt["accepted"], receipt["rejected"]) == (202, 1, 3)
    faults = [(fault["position"], fault["field"]) for fault in receipt["invalid"]]
    assert faults == [(1, "cop_per_kwh"), (3, "kwh"), (4, None)]
    kept = market.rejections()
    assert [r["id"] for r in kept] == [fault["rejection"] for fault in receipt["invalid"]]
    assert (kept[0]["original"], kept[0]["source"]) == (negative, {"file": "api:local", "line": 1})


def test_with_no_valid_fact_it_is_an_error_and_still_a_rejection(client, market):
    response = client.post("/facts", json=plant("A", capacity=5))
    assert refusal(response) == (422, "capacity")
    assert "capacity_mw" in response.json()["error"]["message"]
    assert len(market.rejections()) == 1


@pytest.mark.parametrize(
    "body", ["", f"[{A}", f"[{A},]", f"[{A} {A}]", f"[{A}] x", "[" * 10**5], ids=range(6)
)
def test_nothing_of_a_broken_array_is_taken(client, market, body):
    assert refusal(client.post("/facts", content=body, headers=JSON)) == (400, "body")
    assert FactStore(market.store).subjects("plant") == []


def test_a_name_that_is_not_unicode_is_a_rejection_like_any_other(client, market):
    response = client.post("/facts", content=r'{"\ud800":1,"\ud800":2}', headers=JSON)
    assert response.status_code == 422
    assert [r["id"] for r in market.rejections()] == [response.json()["invalid"][0]["rejection"]]


def test_a_form_is_refused(client):
    assert refusal(client.post("/facts", data={"kind": "plant"})) == (415, "Content-Type")


def test_a_compressed_body_is_refused_and_not_kept_as_a_rejection(client, market):
    headers = JSON | {"Content-Encoding": "gzip"}
    response = client.post("/facts", content=gzip.compress(A.encode()), headers=headers)
    assert refusal(response) == (415, "Content-Encoding")
    assert market.rejections() == []


def test_the_limit_on_a_body_holds_with_or_without_its_length(client, market, monkeypatch):
    declared = client.post("/facts", content=A, headers={"Content-Length": str((64 << 20) + 1)})
    assert declared.status_code == 413 and "64 MiB" in declared.text
    monkeypatch.setattr(access, "MAX_BODY_BYTES", 1000)
    chunks = (f"{A}\n".encode() for _ in range(20))
    assert client.post("/facts", content=chunks, headers=LINES).status_code == 413
    assert FactStore(market.store).subjects("plant") == []


MANY = [plant(f"P{number}") for number in range(30)]
AS_LINES = "".join(json.dumps(one) + "\n" for one in MANY)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (json.dumps(MANY, indent=1), "a JSON array: send it as application/json"),
        (json.dumps(MANY), "a JSON array: send it as application/json"),
        (json.dumps(MANY, indent=1)[:-99], "a JSON array"),
        (f"[\n{A},\n{B}\n]", "a JSON array"),
        (f"[\n{A}\n]", "a JSON array"),
        (f"[{A},\n{B}]", "a JSON array"),
        (json.dumps(MANY[0], indent=2), "several lines: send one fact"),
        ("\n".join(json.dumps(one, indent=2) for one in MANY), "several lines"),
        ("kind;day;kwh\nlosses;2024-01-01;5\n", "CSV"),
        (AS_LINES.encode("utf-16"), "UTF-16"),
        (AS_LINES.encode("utf-16-be"), "UTF-16"),
        (b"PK\x03\x04" + AS_LINES.encode(), "zip"),
        (b"\x1f\x8b\x08\n\n1\n2", "gzip"),
        ("<html>\n<p>Sign in</p>\n</html>", "web page"),
        (AS_LINES.replace('"', "'"), "double quotes"),
        (AS_LINES.replace("}", "},"), "Extra data"),
        (AS_LINES.replace("kind", "type"), "no `kind`"),
    ],
    ids=lambda value: value if len(value) < 15 and isinstance(value, str) else "",
)
def test_another_format_sent_as_json_lines_gets_one_error(client, market, body, cause):
    response = client.post("/facts", content=body, headers=LINES)
    assert response.status_code == 400
    assert cause in response.json()["error"]["message"]
    assert market.settle().rejections() == []
    assert FactStore(market.store).subjects("plant") == []


@pytest.mark.parametrize("bad", ["kind,day\n", "[\n", "{\n", "[1, 2]\n", "oops\n" * 25])
def test_bad_lines_at_the_top_do_not_hold_back_the_good_ones(client, bad):
    receipt = client.post("/facts", content=bad + AS_LINES, headers=LINES).json()
    assert (receipt["accepted"], receipt["rejected"]) == (len(MANY), bad.count("\n"))
