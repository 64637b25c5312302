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
