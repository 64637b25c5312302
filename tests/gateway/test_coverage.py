from tests.support.gateway import refusal
from tests.support.market import fact, plant

WEEK = {"from": "2024-02-01", "to": "2024-02-05"}


def days(kind, numbers, **fields):
    return [fact(kind, day=f"2024-02-{number:02}", **fields) for number in numbers]


def calendar(client):
    series = client.get("/coverage", params=WEEK).json()["series"]
    return {one["kind"]: (one["sent"], one["absent"]) for one in series}


def test_a_subject_is_absent_from_its_first_day_until_it_leaves(client, market):
    assert client.get("/coverage").json()["series"] == []
    market.settle(
        *days("demand", [1, 2, 3, 4], agent="A", kwh=9),
        *days("demand", [2], agent="B", kwh=9),
        *days("demand", [5], agent="SIN", kwh=9),
        *days("spot_price", [1, 3], cop_per_kwh=100),
    )
    assert calendar(client) == {
        "demand": ([1, 2, 1, 1, 1], [0, 0, 1, 1, 0]),
        "spot_price": ([1, 0, 1, 0, 0], [0] * 5),
    }
    left = {"role": "retailer", "code": "B", "from": "2024-02-04", "state": "left"}
    market.settle(fact("participation", **left), *days("spot_price", [3], void=True, revision=1))
    assert calendar(client)["spot_price"][0] == [1, 0, 0, 0, 0]
    month = client.get("/coverage/demand").json()
    assert (month["from"], month["to"]) == ("2024-02-01", "2024-02-29")
    assert month["subjects"][1]["absent"] == [["2024-02-03", "2024-02-03"]]
    assert refusal(client.get("/coverage", params=WEEK | {"to": "2026-01-01"})) == (422, "to")
    assert refusal(client.get("/coverage/plant")) == (404, "kind")


def test_an_agent_sees_the_days_on_which_it_owned_a_plant(gateway, market):
    market.settle(
        plant("SOLD", agent="G1"),
        plant("SOLD", agent="G2", **{"from": "2024-02-03"}),
        plant("OTHER", agent="G2"),
        *days("metering", [1, 2, 3, 5], plant="SOLD", kwh=9000),
        *days("metering", [1, 2, 3, 4, 5], plant="OTHER", kwh=9000),
        *days("demand", [1], agent="G2", kwh=9),
        *days("spot_price", [1], cop_per_kwh=100),
    )
    client = gateway.client("agent", "G1")
    assert calendar(client) == {
        "metering": ([1, 1, 0, 0, 0], [0] * 5),
        "spot_price": ([1, 0, 0, 0, 0], [0] * 5),
    }
    [own] = client.get("/coverage/metering").json()["subjects"]
    assert (own["subject"], own["last_day"]) == ("SOLD", "2024-02-02")
    assert calendar(gateway.client("agent", "G2"))["metering"] == ([1, 1, 2, 1, 2], [0, 0, 0, 1, 0])
