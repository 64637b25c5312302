import pytest

from tests.support.audit import dearer_hour
from tests.support.gateway import Gateway
from tests.support.market import fact


@pytest.fixture
def api(books, tmp_path):
    """`api("T1", "GET", path)` calls as that agent; `operator` and `writer` are the roles."""
    gateway = Gateway(books, tmp_path)
    clients = {role: gateway.client(role) for role in ("operator", "writer")}
    clients |= {agent: gateway.client("agent", agent) for agent in ("T1", "T2")}

    def call(caller, method, path, expect=200, **request):
        response = clients[caller].request(method, path, **request)
        assert response.status_code == expect, response.text
        return response

    return call


def field_of(response):
    return response.json()["error"]["field"]


def test_explain(api):
    tree = api("T1", "GET", "/explain/loss_allocation?day=2024-02-01&depth=1")
    assert tree.json()["entries"][0]["legs"] == [{"account": "agent:T1", "amount": "-18000.00"}]
    assert "T2" not in tree.text
    assert api("operator", "GET", "/explain/entry?id=J000000002").json()["day"] == "2024-02-01"
    api("operator", "GET", "/explain/entry?id=5", 404)
    api("T1", "GET", "/explain/balance?account=agent:T2&currency=COP", 404)
    api("writer", "GET", "/explain/entry?id=1", 403)
    assert field_of(api("T1", "GET", "/explain/loss_allocation", 422)) == "day"
    assert field_of(api("T1", "GET", "/explain/nothing", 422)) == "kind"


def test_close_statement_and_diff(api, books):
    closing = {"month": "2024-02", "version": "TXR"}
    api("T1", "POST", "/closes", 403, json=closing)
    api("writer", "POST", "/closes", 403, json=closing)
    made = api("operator", "POST", "/closes", 201, json=closing).json()
    books.settle(dearer_hour("2024-02-01"))
    assert api("operator", "POST", "/closes", 200, json=closing).json() == made
    assert api("T1", "GET", "/closes").json() == {"closes": [made]}

    path = "/statement?agent=T1&month=2024-02"
    assert api("T1", "GET", path).json()["totals"][0]["amount"] == "-39000.00"
    assert api("T1", "GET", f"{path}&version=TXR").json()["totals"][0]["amount"] == "-36000.00"
    assert ",-21000.00," in api("T1", "GET", f"{path}&format=csv").text
    assert api("T1", "GET", f"{path}&format=xlsx").content.startswith(b"PK")
    api("T2", "GET", f"{path}&format=csv", 404)
    api("T1", "GET", f"{path}&version=TXF", 404)
    assert field_of(api("T1", "GET", f"{path}&versoin=TXR", 422)) == "versoin"

    moved = api("T2", "GET", "/diff?month=2024-02&before=TXR")
    assert [move["change"] for move in moved.json()["moves"]] == ["-1000.00"]
    assert api("T2", "GET", "/balances?day=2024-01-31").json()["balances"] == [
        {"account": "agent:T2", "amount": "-6000.00", "currency": "COP"}
    ]
    assert field_of(api("T2", "GET", "/balances?position=9", 422)) == "position"


def test_verify_and_what_if_are_for_the_operator(api):
    trial = b'{"facts": [{"kind": "spot_price", "day": "2024-02-01", "cop_per_kwh": 100.1}]}'
    api("T1", "GET", "/verify", 403)
    api("T1", "POST", "/what-if", 403, content=trial)
    assert api("operator", "GET", "/verify").json()["ok"]
    assert (
        api("operator", "POST", "/what-if", content=trial).json()["moves"][0]["change"] == "-18.00"
    )
    assert field_of(api("operator", "POST", "/what-if", 422, json={"rules": "x = 1"})) == "rules"
    assert field_of(api("operator", "POST", "/what-if", 422, json={"facts": [1]})) == "body"
    assert field_of(api("operator", "POST", "/what-if", 422, content=b"\xff")) == "body"


def test_reconcile_is_for_the_operator(api):
    theirs = b"day;hour;cop\n01/02/2024;1;1.001\n"
    api("T1", "POST", "/reconcile", 403, content=theirs)
    assert "ambiguous" in api("operator", "POST", "/reconcile", 422, content=theirs).text
    path = "/reconcile?dates=day-first&decimal=comma"
    [difference] = api("operator", "POST", path, content=theirs).json()["differences"]
    assert (difference["key"], difference["difference"]) == (
        {"day": "2024-02-01", "hour": "1"},
        "1.00",
    )
    assert (
        api("operator", "POST", f"{path}&tolerance=1", content=theirs).json()["differences"] == []
    )
    api("operator", "POST", "/reconcile", 422, content=b"PK\x03\x04 and no more")


def test_only_an_operator_accepts_a_held_value(api, books):
    books.settle(fact("spot_price", day="2024-02-01", hour=2, cop_per_kwh=30_000, revision=1))
    [finding] = api("T1", "GET", "/results/finding?severity=held").json()["items"]
    body = {name: finding[name] for name in ("fact_kind", "fact_key", "fingerprint")}
    body["reason"] = "A real scarcity"
    for caller in ("T1", "writer"):
        api(caller, "POST", "/acceptances", 403, json=body)
    forged = {"kind": "acceptance", "about": "x", **body}
    del forged["fact_key"]
    assert "only an operator" in api("writer", "POST", "/facts", 422, json=forged).text
    api("operator", "POST", "/acceptances", 404, json=body | {"fingerprint": "another"})
    assert (
        field_of(api("operator", "POST", "/acceptances", 422, json=body | {"reason": " "}))
        == "reason"
    )
    assert books.settle().results("finding") == [finding]

    assert api("operator", "POST", "/acceptances", json=body).json()["settled"]
    assert books.results("finding") == []
