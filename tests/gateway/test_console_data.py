from tests.support.market import NO_HOLDS, fact, plant

DATA = "http://127.0.0.1/console/data"


def test_eve_outstanding_is_each_plants_last_balance(client, market):
    sales = [
        ("A", "2024-01-01", "0.1"),
        ("B", "2024-01-05", "9007199254740.993"),
        ("A", "2024-03-01", 5),
    ]
    market.restart(NO_HOLDS).settle(plant("A"), plant("B"))
    market.settle(
        *(fact("eve_sale", plant=p, day=d, kwh=kwh, cop_per_kwh=1) for p, d, kwh in sales)
    )
    now = client.get(f"{DATA}/eve", params={"days": 30}).json()
    assert (now["total_kwh"], now["from"]) == ("9007199254746.093", "2024-02-01")
    assert [len(now[part]) for part in ("opening", "moves", "closing")] == [2, 1, 2]
    assert client.get(f"{DATA}/eve", params={"to": "2024-01-04"}).json()["total_kwh"] == "0.100"
    assert client.get(f"{DATA}/eve", params={"to": "2023-01-01"}).json() is None


def test_gaps_and_availability_count_only_the_hours_that_are_known(client, market):
    market.settle(
        plant("A", commissioned="2024-01-02"),
        fact("metering", plant="A", day="2024-01-02", kwh=0),
        fact("availability", plant="A", day="2024-01-02", mw=[100] * 10 + [0] * 10 + [None] * 4),
        fact("availability", plant="A", day="2024-01-04", mw=0),
    )
    [gaps] = client.get(f"{DATA}/gaps").json()["plants"]
    assert (gaps["metering"], gaps["availability"], len(gaps["days"])) == (48, 28, 3)
    [trend] = client.get(f"{DATA}/availability").json()["plants"]
    assert [day["available_share"] for day in trend["days"]] == ["0.5000", None, "0.0000"]


def test_the_overview_leaves_out_held_values_and_marks_partial_days(gateway, market):
    def level(reservoir, day, kwh):
        return fact("reservoir_level", reservoir=reservoir, day=f"2024-02-0{day}", kwh=kwh)

    size = {"from": "2020-01-01", "capacity_kwh": 100, "nep_kwh": 0, "npv_kwh": 100}
    market.settle(
        *(plant(code, agent=f"G{code}") for code in "AB"),
        *(fact("reservoir", reservoir=f"E{code}", plant=code, **size) for code in "AB"),
        *(level("EA", day, 10) for day in (1, 2, 3)),
        *(level("EB", day, kwh) for day, kwh in ((1, 20), (2, 20_000))),
        fact("spot_price", day="2024-02-01", cop_per_kwh=[100, 201] + [None] * 22),
    )

    def shown(client, name):
        return [(p["value"], p["partial"]) for p in client.get(f"{DATA}/overview").json()[name]]

    operator, agent = gateway.client("operator"), gateway.client("agent", "GA")
    assert shown(operator, "storage") == [("30.000", False), ("10.000", True), ("10.000", True)]
    assert shown(agent, "storage") == [("10.000", False)] * 3
    assert shown(agent, "spot") == [("150.50", True)]
    absent = [{"kind": "reservoir_level", "subjects": 1, "day": "2024-02-03"}]
    assert operator.get(f"{DATA}/overview").json()["absent"] == absent


def test_the_dashboards_files_are_kept_only_while_they_are_the_same(client):
    address = "http://127.0.0.1/console/charts/series.js"
    assert 'modulepreload" href="console/charts/series.js"' in client.get("http://127.0.0.1/").text
    first = client.get(address)
    assert first.headers["Cache-Control"] == "no-cache"
    assert client.get(address, headers={"If-None-Match": first.headers["ETag"]}).status_code == 304
    assert client.get(address, headers={"If-None-Match": '"older"'}).content == first.content
    assert client.get("http://127.0.0.1/console/absent.js").status_code == 404
