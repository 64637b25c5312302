"""The gateway on a test's market: in this process, or on a loopback port with a live pipeline."""

import json
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from unittest import mock

import httpx
from fastapi.testclient import TestClient

from embalse.telemetry.health import Health
from embalse.transport.embedded.streams import EmbeddedSystem
from embalse_gateway.access import Access
from embalse_gateway.server import create_app, serve
from embalse_gateway.settings import GatewaySettings
from embalse_gateway.tokens import TokenFile
from tests.support.market import read_facts
from tools.stack.command import free_port

SCENARIOS = Path(__file__).parents[1] / "scenarios"


def scenario(name):
    return read_facts(SCENARIOS / name / "facts.jsonl")


class Gateway:
    """It asks for tokens from the first call of `token` or `client` with a role."""

    def __init__(self, market, folder, hosts=""):
        self.market = market
        self.tokens = TokenFile(folder / "tokens.jsonl")
        self._environment = {"EMBALSE_DATA": str(folder), "EMBALSE_HOSTS": hosts}
        with self._settings():
            self.app = create_app(market.system, Access(GatewaySettings()))

    def _settings(self):
        others = {k: v for k, v in os.environ.items() if not k.startswith("EMBALSE_")}
        return mock.patch.dict(os.environ, others | self._environment, clear=True)

    def token(self, role, agent=None):
        return self.tokens.add(f"{role}-{len(self.tokens.tokens() or ())}", role, agent)

    def client(self, role=None, agent=None):
        headers = {"Authorization": f"Bearer {self.token(role, agent)}"} if role else {}
        return TestClient(self.app, "http://127.0.0.1/api/v1", headers=headers)

    @contextmanager
    def serving(self):
        """Yields the address. The market is settled by a thread, so do not call its `settle`."""
        market, port, stop = self.market, free_port(), Event()
        system = EmbeddedSystem(market.store, market.system.topology)
        address = f"http://127.0.0.1:{port}"
        with ThreadPoolExecutor() as pool:
            worker = pool.submit(market.system.pipeline.run, stop, Health())
            try:
                with self._settings():
                    server = pool.submit(serve, system, port=port, stop=stop)
                    eventually(lambda: server.done() or _answers(address))
                if not server.done():
                    yield address
            finally:
                stop.set()
        worker.result()
        server.result()


def _answers(address):
    """It is plain HTTP, and loading the certificates would take longer than the request."""
    try:
        return httpx.get(f"{address}/healthz", trust_env=False, verify=False).is_success
    except httpx.TransportError:
        return False


def eventually(check, seconds=60):
    deadline = time.monotonic() + seconds
    while not (outcome := check()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.05)
    return outcome


def every_page(client, path, **query):
    items, cursor = [], ""
    while cursor is not None:
        response = client.get(path, params=query | {"cursor": cursor})
        assert response.status_code == 200, response.text
        items, cursor = items + response.json()["items"], response.json()["next"]
    return items


def refusal(response):
    error = response.json()["error"]
    assert error["code"] and error["message"]
    return response.status_code, error["field"]


def events(response):
    """Each server-sent event as (name, id, data)."""
    fields = {}
    for line in response.iter_lines():
        name, _, value = line.partition(": ")
        fields[name] = value
        if name == "data":
            yield fields["event"], fields["id"], json.loads(value)
