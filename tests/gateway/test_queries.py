import csv
import io

import pytest

from embalse.days import days_between, month_end, month_start
from embalse.results.catalog import result_kinds
from tests.support.gateway import every_page, refusal, scenario
from tests.support.market import fact, plant


def history(codes, first, last):
    """Availability for whole months, which gives each plant an outage index a day."""
    days = list(days_between(month_start(first), month_end(last)))
    return [fact("availability", plant=code, day=day, mw=50) for code in codes for day in days]


def read_csv(response):
    assert response.headers["content-type"].startswith("text/csv")
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_pages_give_every_result_of_every_kind_once(client, market):
    market.settle(*scenario("corrected"))
    assert [kind["kind"] for kind in client.get("/results").json()] == list(result_kinds())
    for kind in result_kinds():
        paged = every_page(client, f"/results/{kind}", limit=3)
        assert sorted(paged, key=str) == sorted(market.results(kind), key=str)
    assert every_page(client, "/journal", limit=2) == market.journal() != []
    assert every_page(client, "/journal", limit=2, order="desc") == market.journal()[::-1]


@pytest.mark.parametrize("order", ["asc", "desc"])
@pytest.mark.parametrize("agent", [None, "OURS"])
def test_filters_and_cursors_agree_with_a_plain_sort(gateway, market, agent, order):
    owners = {"A": "OURS", "A 2": "OURS", "B": "THEIRS", "C": "OURS"}
    market.settle(*(plant(code, agent=owner) for code, owner in owners.items()))
    market.settle(*history(owners, "2024-01", "2024-01"))
    client = gateway.client("agent", agent) if agent else gateway.client()
    every = sorted(market.results("outage_index"), key=lambda row: (row["day"], row["plant"]))
    every = [row for row in every if agent in (None, owners[row["plant"]])]
    week = {"from": "2024-01-20", "to": "2024-01-23"}
    for query in (week, week | {"plant": "A"}, {"day": "2024-01-15"}, week | {"plant": "B"}):
        wanted = [
            row
            for row in every[:: 1 if order == "asc" else -1]
            if query.get("from", "") <= row["day"] <= query.get("to", "9")
            and all(row[name] == query[name] for name in ("plant", "day") if name in query)
        ]
        assert every_page(client, "/results/outage_index", limit=2, order=order, **query) == wanted


def test_journal_filters(client, market):
    market.settle(*scenario("corrected"))
    journal = market.journal()
    account, month, concept = "agent:G1", "2024-10", journal[0]["concept"]
    checks = {
        "account": (account, lambda e: account in [leg["account"] for leg in e["legs"]]),
        "month": (month, lambda e: e["day"].startswith(month)),
        "concept": (concept, lambda e: e["concept"] == concept),
    }
    for names in (["account"], ["month"], ["month", "concept"], list(checks)):
        wanted = [entry for entry in journal if all(checks[name][1](entry) for name in names)]
        query = {name: checks[name][0] for name in names}
        assert every_page(client, "/journal", limit=1, **query) == wanted != []
        assert every_page(client, "/journal", limit=1, order="desc", **query) == wanted[::-1]
    assert client.get(f"/journal/{journal[1]['id']}").json() == journal[1]
    assert refusal(client.get("/journal/J000000000")) == (404, "id")


def test_a_page_reads_no_more_with_ten_times_the_history(gateway, market, redis):
    def bytes_read(client, query):
        before = redis.info("stats")["total_net_output_bytes"]
        assert len(client.get("/results/outage_index", params=query).json()["items"]) == 5
        return redis.info("stats")["total_net_output_bytes"] - before

    clients = gateway.client("operator"), gateway.client("agent", "G-B")
    queries = [{}, {"order": "desc"}, {"plant": "B"}, {"from": "2024-10-20"}]

    def costs():
        return [bytes_read(client, query | {"limit": 5}) for client in clients for query in queries]

    market.settle(plant("A"), plant("B"), *history("AB", "2024-10", "2024-10"))
    short = costs()
    market.settle(*history("AB", "2024-01", "2024-09"))
    assert all(long < 1.2 * cost for long, cost in zip(costs(), short, strict=True))


def test_csv_has_every_row_and_keeps_formulas_as_text(client, market):
    market.settle(plant("=1+1"), plant("Ñ"), *history(["=1+1", "Ñ"], "2024-01", "2024-01"))
    rows = read_csv(client.get("/results/outage_index", params={"format": "csv", "limit": 1}))
    assert len(rows) == len(market.results("outage_index")) == 62
    assert {row["plant"] for row in rows} == {"'=1+1", "Ñ"}
    market.settle(b"=cmd()", *scenario("corrected"))
    assert read_csv(client.get("/rejections?format=csv"))[0]["original"] == "'=cmd()"
    legs = [leg["amount"] for entry in market.journal() for leg in entry["legs"]]
    assert [row["amount"] for row in read_csv(client.get("/journal?format=csv"))] == legs


def test_rejections_page_both_ways(client, market):
    market.settle(*(b"%d" % number for number in range(120)))
    assert every_page(client, "/rejections", limit=70) == market.rejections()
    assert every_page(client, "/rejections", limit=70, order="desc") == market.rejections()[::-1]


def test_no_route_ignores_a_parameter(client):
    routes = [
        (method, path.removeprefix("/api/v1").format(kind="balance", id="J000000001"))
        for path, methods in client.get("/openapi.json").json()["paths"].items()
        for method in methods
    ]
    assert {("get", "/events"), ("post", "/facts"), ("get", "/explain/entry")} < set(routes)
    for method, path in routes:
        assert refusal(client.request(method, f"{path}?dpth=1")) == (422, "dpth"), path


def test_errors_name_the_field(client):
    for path, expected in {
        "/results/eve_lots": (404, "kind"),
        "/results/eve_lot?plnat=A": (422, "plnat"),
        "/results/eve_lot?plant=A&plant=B": (422, "plant"),
        "/statement?agent=A&month=2024-01&month=2024-02": (422, "month"),
        "/explain/eve_lot?plant=A&plant=B&day=2024-01-01": (422, "plant"),
        "/results/eve_lot?from=2024-02-30": (422, "from"),
        "/results/balance?from=2024-02-01": (422, "from"),
        "/results/eve_lot?limit=1001": (422, "limit"),
        "/results/eve_lot?cursor=%C3%B1": (422, "cursor"),
        "/journal?cursor=eA": (422, "cursor"),
        "/journal?month=2024-13": (422, "month"),
        "/nothing": (404, None),
    }.items():
        assert refusal(client.get(path)) == expected, path


def test_status_says_when_everything_is_settled(client, market):
    market.send(plant("A"), *history("A", "2024-01", "2024-01"), b"x")
    assert client.get("/status").json()["settled"] is False
    market.settle()
    status = client.get("/status").json()
    assert (status["settled"], status["rejections"]) == (True, 1)
    assert status["latest_days"]["availability"] == "2024-01-31"
