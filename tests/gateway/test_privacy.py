"""An agent walks every route, and never meets a code that is another's."""

import json
import re
from base64 import urlsafe_b64decode
from pathlib import Path

import pytest

from embalse.engine.coverage import dated_kinds
from embalse.facts.catalog import fact_kinds
from embalse.results.catalog import result_kinds
from embalse_cli.demo.play import all_facts
from embalse_cli.demo.world import World
from embalse_gateway.console import data, overview
from tests.support.gateway import Gateway
from tests.support.market import Market, read_facts

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.jsonl"))
DATA = "http://127.0.0.1/console/data"
DASHBOARD = [f"{DATA}{route.path}" for route in (*data.router.routes, *overview.router.routes)]
# The rules themselves name ISA, which has to bid in every tender.
NAMED_IN_THE_RULES = {"ISA"}


def codes_of_others(facts, agent):
    plants = {f["plant"] for f in facts if "plant" in f and f.get("agent") == agent}
    reservoirs = {f["reservoir"] for f in facts if "reservoir" in f and f.get("plant") in plants}
    every = {f[field] for f in facts for field in ("agent", "plant", "reservoir") if field in f}
    return every - {agent, *plants, *reservoirs, *NAMED_IN_THE_RULES}


class Walk:
    def __init__(self, gateway, facts, agent):
        self.agent, self.visited = agent, set()
        self._client = gateway.client("agent", agent)
        others = "|".join(map(re.escape, codes_of_others(facts, agent))) or "(?!)"
        self.foreign = re.compile(rf"(?<![\w-])({others})(?![\w-])")

    def get(self, path, expect=200, **query):
        response = self._client.get(path, params=query)
        assert response.status_code == expect, (path, response.text)
        if expect == 200:
            self.check(path, response.text)
        self.visited.add(path)
        return response

    def check(self, path, text):
        leak = self.foreign.search(text)
        assert not leak, (self.agent, path, text[max(0, leak.start() - 150) : leak.end() + 50])

    def kind(self, kind, market):
        """Returns whether the agent saw any."""
        path, key = f"/results/{kind}", result_kinds()[kind].KEY
        self.get(path, format="csv")
        page = self.get(path, limit=1, order="desc").json()
        self.check(path, urlsafe_b64decode(f"{page['next'] or ''}==").decode())
        for result in page["items"]:
            self.get(f"/explain/{kind}", depth=2, breadth=2, **{f: result[f] for f in key})
        every = (json.loads(published) for published in market.books.results(kind))
        theirs = (r for r in every if self.foreign.search(str([r[field] for field in key])))
        if result := next(theirs, None):
            asked = {field: result[field] for field in key}
            assert self.get(path, **asked).json()["items"] == []
            self.get(f"/explain/{kind}", 404, **asked)
        return bool(page["items"])

    def facts(self, kinds):
        self.get("/coverage")
        for registry in ("plant", "reservoir"):
            self.get(f"{DATA}/names", kind=registry)
        self.get(f"{DATA}/codes", 403, kind="plant")
        self.get(f"{DATA}/parameters", 403)
        for kind in kinds:
            if kind in dated_kinds():
                self.get(f"/coverage/{kind}")
            page = self.get(f"/facts/{kind}", order="desc", withdrawn=True, limit=40).json()
            self.check(kind, urlsafe_b64decode(f"{page['next'] or ''}==").decode())

    def books(self, market):
        self.get("/journal", format="csv")
        own = self.get("/journal", limit=1000).json()["items"]
        for entry in {entry["concept"]: entry for entry in own}.values():
            self.get(f"/journal/{entry['id']}")
            self.get("/explain/entry", id=entry["id"])
            for format in ("json", "csv"):
                self.get("/statement", agent=self.agent, month=entry["day"][:7], format=format)
            self.get("/claim", agent=self.agent, month=entry["day"][:7])
        ids = {entry["id"] for entry in own}
        if entry := next((entry for entry in market.journal() if entry["id"] not in ids), None):
            account = entry["legs"][0]["account"]
            self.get(f"/journal/{entry['id']}", 404)
            self.get("/explain/entry", 404, id=entry["id"])
            self.get("/statement", 404, agent=account.partition(":")[2], month=entry["day"][:7])
            assert self.get("/journal", account=account).json()["items"] == []
        for path in ("/facts", "/results", "/rejections", "/balances", "/closes", *DASHBOARD):
            self.get(path)


def test_the_demo_through_every_route(redis, tmp_path):
    facts = list(all_facts(World(2025)))
    late = [fact for fact in facts if fact.get("version") in ("TXR", "TXF")]
    wrong = [fact | {"colour": 1} for fact in facts if fact["kind"] == "plant"]
    market = Market(redis).settle(*(f for f in facts if f.get("version") not in ("TXR", "TXF")))
    gateway = Gateway(market, tmp_path)
    operator = gateway.client("operator")
    assert operator.post("/closes", json={"month": "2025-02", "version": "TX2"}).status_code == 201
    market.settle(*late, *wrong)
    seller = market.results("eve_delivery")[0]["agent"]
    for agent in (seller, "COM01"):
        walk = Walk(gateway, facts, agent)
        assert walk.foreign.search(operator.get("/journal").text)
        seen = {kind for kind in result_kinds() if walk.kind(kind, market)}
        assert {"balance", "eve_month", "predispatch"} <= seen
        assert ("eve_delivery" in seen) == (agent == seller)
        walk.facts(fact_kinds())
        walk.books(market)
        walk.get("/diff", month="2025-02", before="TX2")
    # A new route must either join this walk or be the operator's alone.
    for route, methods in gateway.app.openapi()["paths"].items():
        path = route.removeprefix("/api/v1")
        pattern = re.compile(re.sub(r"\{\w+\}", ".+", path))
        if "get" in methods and path != "/events" and not any(map(pattern.fullmatch, walk.visited)):
            walk.get(path, 403)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_each_example(gateway, market, example):
    facts = read_facts(example)
    market.settle(*facts)
    walk = Walk(gateway, facts, max(fact["agent"] for fact in facts if "agent" in fact))
    assert [kind for kind in market.books.counts() if walk.kind(kind, market)]
    walk.facts({fact["kind"] for fact in facts})
    walk.books(market)
