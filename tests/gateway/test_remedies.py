from tests.gateway.test_post_files import held, post
from tests.support.files import api_reply
from tests.support.gateway import refusal
from tests.support.market import fact, plant

DAY = "2024-02-01"


def test_each_hour_is_corrected_at_its_own_version(client, market):
    price = fact("spot_price", day=DAY)
    market.settle(
        price | {"cop_per_kwh": 100, "version": "TX2", "revision": 4},
        price | {"hour": 2, "cop_per_kwh": 200, "version": "TXF"},
    )
    fixes = [price | {"hour": hour, "cop_per_kwh": f"{hour}50.5"} for hour in (1, 2)]
    answer = client.post("/corrections", json=[*fixes, price | {"hour": 3, "void": True}])
    assert answer.json() == {"sent": 3, "left": 0, "settled": True}
    [now] = held(client, "spot_price")
    assert now["cop_per_kwh"][:4] == ["150.500000", "250.500000", None, "100.000000"]
    ranks = [(one["version"], one["revision"]) for one in now["versions"][2:]]
    assert ranks == [("TX2", 5), ("TXF", 1), ("TX2", 5)]
    assert now["versions"][-1]["source"] == "api:local:3"

    client.post("/corrections", json=price | {"void": True})
    assert held(client, "spot_price") == []
    client.post("/corrections", json=price | {"cop_per_kwh": 70})
    assert held(client, "spot_price")[0]["cop_per_kwh"] == ["70.000000"] * 24
    late = price | {"cop_per_kwh": 80, "version": "TXR"}
    assert "TXF holds" in client.post("/corrections", json=late).text
    client.post("/corrections", json=late | {"version": "TX3"})
    assert [held(client, "spot_price")[0][f] for f in ("version", "revision")] == ["TX3", 0]
    assert market.rejections() == []


def test_one_bad_correction_stops_them_all(client, market):
    good = fact("losses", day=DAY, kwh=1)
    bad = (
        good | {"kwh": "x"},
        good | {"revision": 1},
        fact("offer", plant="A", day=DAY, void=True),
    )
    for one in (*bad, 7, fact("close", month="2024-02", settlement="TXF", void=True)):
        assert refusal(client.post("/corrections", json=[good, one])) == (422, "body")
    assert held(client, "losses") == market.rejections() == []


def test_an_alias_moves_downloads_and_facts_and_keeps_what_would_collide(client, market):
    market.settle(plant("ALT"), plant("OTRA"), fact("offer", plant="ALT", day=DAY, cop_per_kwh=90))
    post(client, "Gene.json", api_reply("Gene", "Recurso", (DAY, "EL ALTO", [5000] * 24)))
    market.settle(
        fact("availability", plant="EL ALTO", day=DAY, mw=50, cause="grid"),
        fact("availability", plant="EL ALTO", day=DAY, hour=1, mw=9, version="TX2"),
        fact("annual_obligation", plant="EL ALTO", year=2024, oef_mwh=1000),
        fact("offer", plant="EL ALTO", day=DAY, cop_per_kwh=80),
    )
    alias = {"registry": "plant", "code": "ALT", "name": "EL ALTO"}
    assert refusal(client.post("/aliases", json=alias | {"name": "otra"})) == (422, "name")
    assert client.post("/aliases", json=alias | {"code": "NO"}).status_code == 404
    assert client.post("/aliases", json=alias).json()["left"] == 1

    assert held(client, "plant", plant="ALT")[0]["aliases"] == ["EL ALTO"]
    assert [(m["plant"], m["kwh"][0]) for m in held(client, "metering")] == [("ALT", "5000.000")]
    [moved] = held(client, "availability")
    assert (moved["plant"], moved["mw"][:2], moved["cause"][1]) == (
        "ALT",
        ["9.000", "50.000"],
        "grid",
    )
    assert held(client, "annual_obligation")[0]["plant"] == "ALT"
    assert held(client, "offer", plant="ALT")[0]["cop_per_kwh"][0] == "90.000000"
    assert [w["kinds"] for w in market.results("waiting")] == [["offer"]]

    assert refusal(client.post("/withdrawals", json={"sort": "plant", "code": "ALT"}))[1] == "code"
    client.post("/withdrawals", json={"sort": "plant", "code": "EL ALTO"})
    assert market.results("waiting") == market.rejections() == []


def test_a_misspelt_retailer_is_sent_again_under_its_code(client, market):
    market.settle(fact("demand", agent="C0M1", day=DAY, kwh=1000))
    client.post("/withdrawals", json={"sort": "agent", "code": "C0M1", "resend_as": "COM1"})
    assert [(d["agent"], d["source"]) for d in held(client, "demand")] == [("COM1", "test:1")]


def test_only_an_operator_has_remedies(gateway):
    for client in (gateway.client("writer"), gateway.client("agent", "G1")):
        for route in ("corrections", "aliases", "withdrawals"):
            assert client.post(f"/{route}", json={}).status_code == 403
