"""docker-compose.yml's command lines as plain processes on loopback, watched by real Prometheus.

Only addresses and paths are changed, and Prometheus is told its targets in place of asking DNS.
"""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack

import httpx
import pytest
import yaml

from embalse.store.keyspace import Store
from embalse.store.queries import Books
from tests.support.deployment import (
    CONTAINERS,
    DEPLOY,
    FULL,
    ROOT,
    command_of,
    dashboards,
    read_yaml,
    require,
)
from tests.support.kafka import SERVICES, shared_servers, until
from tools.stack.command import free_port
from tools.stack.servers import Kafka, RedisServer, Server, listens

pytestmark = pytest.mark.kafka

RUNNING = [*SERVICES, "gateway"]
SMALL_MARKET = [ROOT / "examples/eve.jsonl", ROOT / "tests/scenarios/link/facts.jsonl"]


def localised(words, changes):
    changes = {"0.0.0.0": "127.0.0.1"} | {str(old): str(new) for old, new in changes.items()}
    pattern = re.compile("|".join(map(re.escape, sorted(changes, key=len, reverse=True))))
    return [pattern.sub(lambda found: changes[found[0]], str(word)) for word in words]


def compose_kafka(folder):
    """The image turns each variable KAFKA_A_B into the property a.b."""
    variables = CONTAINERS["kafka"]["environment"]
    changes = {port: free_port() for port in (19092, 9092, 9093)}
    changes |= {"//kafka:": "//127.0.0.1:", "/var/lib/kafka/data": folder / "logs"}
    names = [name.removeprefix("KAFKA_").lower().replace("_", ".") for name in variables]
    properties = dict(zip(names, localised(variables.values(), changes), strict=True))
    return Kafka(folder, changes[19092], properties)


class ComposeRedis(RedisServer):
    def command(self):
        words = localised(command_of("redis"), {6379: self.port, "/data": self.folder})
        return [*words, "--bind", "127.0.0.1"]


class Prometheus(Server):
    def __init__(self, folder, ports, volume):
        super().__init__(folder, None)
        shutil.copytree(DEPLOY / "prometheus", folder / "etc")
        path = folder / "etc/prometheus.yml"
        config = yaml.safe_load(*localised([path.read_text()], {"/var/lib/embalse": volume}))
        config["global"] = {"scrape_interval": "2s", "evaluation_interval": "2s"}
        for job in config["scrape_configs"]:
            names = [name for source in job.pop("dns_sd_configs") for name in source["names"]]
            job["static_configs"] = [{"targets": [f"127.0.0.1:{ports[name]}" for name in names]}]
        path.write_text(yaml.safe_dump(config))

    def command(self):
        paths = {"/etc/prometheus": self.folder / "etc", "=/prometheus": f"={self.folder}/data"}
        return ["prometheus", *localised(command_of("prometheus"), {9090: self.port, **paths})]

    def answers(self):
        return listens(self.port) and self.get("/-/ready").is_success

    def get(self, path, **params):
        url = f"http://127.0.0.1:{self.port}{path}"
        return httpx.get(url, params=params, trust_env=False, timeout=60)

    def values(self, query):
        answer = self.get("/api/v1/query", query=query.replace("$__rate_interval", "10m"))
        values = (
            float(row["value"][1]) for row in answer.raise_for_status().json()["data"]["result"]
        )
        return [value for value in values if not math.isnan(value)]


class Stack:
    def __init__(self, image, folder, exits):
        self.image, self.folder, self.volume = image, folder, folder / "gateway"
        self.volume.mkdir()
        self.kafka = shared_servers()[0]
        if FULL:
            self.kafka = exits.enter_context(compose_kafka(folder / "kafka"))
        redis = exits.enter_context(ComposeRedis(folder / "redis"))
        self.prefix = f"stack{os.getpid()}"
        self.books = Books(Store(exits.enter_context(redis.client()), self.prefix))
        self.settings = {"kafka": self.kafka.address, "redis": redis.url, "prefix": self.prefix}
        self.settings["data"] = self.volume
        self.run(*command_of("topics"))
        self.token_step = self.run(*command_of("token"))
        self.ports = {name: free_port() for name in RUNNING}
        self.processes = {name: self._start(name, exits) for name in RUNNING}
        until(self._listening, "the services to listen")
        self.prometheus = Prometheus(folder / "prometheus", self.ports, self.volume)
        exits.enter_context(self.prometheus)
        self.await_values("sum(embalse_service_ready)", [len(RUNNING)])

    def run(self, *command):
        return self.image.run(*command, cwd=self.volume, **self.settings)

    def localised(self, name, words):
        return localised(words, dict.fromkeys((9460, 8080), self.ports[name]))

    def log(self, name):
        return (self.folder / f"{name}.log").read_text("utf-8")

    def await_values(self, query, values):
        until(lambda: self._listening() and self.prometheus.values(query) == values, query)

    def _start(self, name, exits):
        process = subprocess.Popen(
            self.localised(name, command_of(name)),
            cwd=self.volume,
            env=self.image.environment(**self.settings),
            stdout=(log := exits.enter_context((self.folder / f"{name}.log").open("wb"))),
            stderr=log,
        )
        exits.enter_context(process)
        exits.callback(process.kill)
        return process

    def _listening(self):
        for name, process in self.processes.items():
            assert process.poll() is None, self.log(name)
        return all(map(listens, self.ports.values()))


@pytest.fixture(scope="module")
def stack(image, tmp_path_factory):
    require(shutil.which("prometheus"), "prometheus")
    require(shutil.which("redis-server"), "redis-server")
    folder = tmp_path_factory.mktemp("stack")
    with ExitStack() as exits:
        stack = Stack(image, folder, exits)
        if FULL:
            stack.run(*localised(command_of("demo"), {"/tmp/": f"{folder}/"}))
        else:
            stack.run("embalse", "load", *SMALL_MARKET)
        stack.run("embalse", "status", "--wait")
        stack.await_values("embalse_journal_entries_total", [stack.books.journal_length()])
        yield stack
        for process in stack.processes.values():
            process.terminate()
        assert {name: p.wait(120) for name, p in stack.processes.items()} == dict.fromkeys(
            RUNNING, 0
        )


def test_every_dashboard_query_returns_data(stack):
    panels = [panel for board in dashboards() for panel in board["panels"]]
    queries = [target["expr"] for panel in panels for target in panel["targets"]]

    assert len(queries) > 10
    for query in queries:
        until(lambda query=query: stack.prometheus.values(query), query, seconds=60)


def test_every_shard_is_held_once_and_every_rule_evaluates(stack):
    groups = stack.prometheus.get("/api/v1/rules").json()["data"]["groups"]
    written = read_yaml(DEPLOY / "prometheus/alerts.yml")["groups"]

    held = "count(embalse_shard_held and on (shard) embalse_shard_lag_records)"
    stack.await_values(f"{held} - count(embalse_shard_lag_records)", [0])
    assert [r["health"] for g in groups for r in g["rules"]] == [
        "ok" for group in written for _ in group["rules"]
    ]


@pytest.mark.parametrize("name", ["ledger", "gateway"])
def test_a_health_check_passes(stack, name):
    form, *command = CONTAINERS[name]["healthcheck"]["test"]

    assert form == "CMD"
    stack.run(*stack.localised(name, command))


def test_the_gateway_starts_locked_and_its_token_is_in_no_log(stack):
    secret = (stack.volume / "prometheus.token").read_text().strip()
    url = f"http://127.0.0.1:{stack.ports['gateway']}/metrics"
    stack.run(*command_of("token"))

    assert httpx.get(url, trust_env=False, timeout=60).status_code == 401
    assert (stack.volume / "prometheus.token").read_text().strip() == secret
    said = [stack.token_step.stdout, stack.token_step.stderr, *map(stack.log, RUNNING)]
    assert secret not in "".join(said)


def test_services_log_json_and_write_nothing_in_their_folder(stack):
    for name in RUNNING:
        lines = [json.loads(line) for line in stack.log(name).splitlines()]
        assert lines and all({"timestamp", "level", "event"} <= set(line) for line in lines)
    assert {path.name for path in stack.volume.iterdir()} == {"prometheus.token", "tokens.jsonl"}


def test_the_example_consumer_finds_the_books_balances(stack):
    example = [sys.executable, ROOT / "examples/read_settlement.py", stack.kafka.address]
    done = subprocess.run([*example, stack.prefix], capture_output=True, text=True, timeout=300)

    balances = [json.loads(published) for published in stack.books.results("balance")]
    stored = {
        row["plant"]: row["kwh"] for row in map(json.loads, stack.books.results("eve_balance"))
    }
    assert done.returncode == 0, done.stderr
    assert balances and stored
    assert [line.split("\t") for line in done.stdout.splitlines()] == [
        *([row["account"], row["amount"], row["currency"]] for row in balances),
        *([plant, kwh, "kWh"] for plant, kwh in stored.items()),
    ]
