import csv
import io

import pytest

from tests.support.gateway import every_page, refusal
from tests.support.market import fact, plant

DAYS = ["2025-03-01", "2025-03-02", "2025-03-03"]


def metering(code="A", day=DAYS[0], **fields):
    return fact("metering", plant=code, day=day, **fields)


def test_a_day_shows_what_holds_in_each_hour_and_where_it_came_from(market, client):
    market.settle(
        plant("A"),
        metering(kwh=[10] * 23 + [None], version="TX1"),
        metering(hour=2, kwh="12.5", version="TX2"),
        metering(hour=3, void=True, version="TX2"),
    )
    [day] = every_page(client, "/facts/metering")
    assert day["kwh"] == ["10.000", "12.500", None, *["10.000"] * 20, None]
    assert (day["plant"], day["day"], day["held"], day["withdrawn"]) == ("A", DAYS[0], False, False)
    assert [(v["version"], v["source"], v["hours"][:2]) for v in day["versions"]] == [
        ("TX1", "test:2", [1, 4]),
        ("TX2", "test:3", [2]),
        ("TX2", "test:4", [3]),
    ]
    text = client.get("/facts/metering?format=csv").content.decode("utf-8-sig")
    rows = [(r["hour"], r["kwh"], r["source"]) for r in csv.DictReader(io.StringIO(text))]
    assert len(rows) == 22
    assert rows[:3] == [
        ("1", "10.000", "test:2"),
        ("2", "12.500", "test:3"),
        ("4", "10.000", "test:2"),
    ]


def test_a_withdrawn_fact_is_listed_only_when_asked_for(market, client):
    rate = fact("interest_rate", month="2025-03")
    market.settle(rate | {"effective_annual": "0.1"}, rate | {"void": True, "revision": 1})
    assert every_page(client, "/facts/interest_rate") == []
    [gone] = every_page(client, "/facts/interest_rate", withdrawn=True)
    assert (gone["withdrawn"], gone["effective_annual"]) == (True, None)
    assert [v["stated"] for v in gone["versions"]] == [{"effective_annual": "0.100000"}, None]


@pytest.mark.parametrize("order", ["asc", "desc"])
def test_pages_go_by_time_and_then_by_key(market, client, order):
    codes = ["A", "A 2", "AB", "Ñ"]
    market.settle(*map(plant, codes), *(metering(c, d, kwh=1) for c in codes for d in DAYS))

    def keys(kind, *fields, **query):
        items = every_page(client, f"/facts/{kind}", limit=3, order=order, **query)
        return [tuple(item[f] for f in fields) for item in items][:: 1 if order == "asc" else -1]

    assert keys("metering", "day", "plant") == [(d, c) for d in DAYS for c in codes]
    ranged = keys("metering", "day", plant="A", **{"from": DAYS[1]})
    assert ranged == [(day,) for day in DAYS[1:]]
    assert keys("metering", "plant", day=DAYS[1]) == [(code,) for code in codes]
    assert keys("metering", "plant", to="2025-02-28") == []
    assert keys("plant", "plant", to="2000-01-01") == [(code,) for code in codes]
    market.settle(*(fact("grouped_unit", plant=code, group="G") for code in codes))
    assert keys("grouped_unit", "plant") == [(code,) for code in codes]


def test_an_agent_reads_a_plant_for_the_days_when_it_owned_it(market, gateway):
    market.settle(
        plant("A", agent="OLD"),
        plant("A", agent="NEW", from_=DAYS[1]),
        *(metering(day=day, kwh=1) for day in DAYS),
        fact("spot_price", day=DAYS[0], cop_per_kwh=100),
        fact("demand", agent="NEW", day=DAYS[0], kwh=5),
    )
    old = gateway.client("agent", "OLD")
    assert [day["day"] for day in every_page(old, "/facts/metering")] == DAYS[:1]
    assert [one["agent"] for one in every_page(old, "/facts/plant")] == ["OLD"]
    assert len(every_page(old, "/facts/spot_price")) == 1
    assert every_page(old, "/facts/demand", agent="NEW") == []
    assert gateway.client("writer").get("/facts/metering").status_code == 403


def test_a_slip_in_a_query_is_refused(client):
    assert refusal(client.get("/facts/meterin")) == (404, "kind")
    assert refusal(client.get("/facts/metering?plnat=A")) == (422, "plnat")
    assert refusal(client.get("/facts/metering?from=March")) == (422, "from")
    assert refusal(client.get("/facts/rationing?country=EC")) == (422, "country")


def test_a_fact_that_no_rule_may_use_says_so(market, client):
    market.settle(plant("A"), metering(kwh=10**9), metering(day=DAYS[1], kwh=1))
    assert [day["held"] for day in every_page(client, "/facts/metering")] == [True, False]
