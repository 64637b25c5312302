import re
import socket
from threading import Event

import pytest

from embalse.errors import EmbalseError, UsageError
from embalse_gateway import console
from embalse_gateway.server import serve
from tests.support.gateway import refusal
from tests.support.market import plant
from tools.stack.command import embalse

OPEN = {"/healthz", "/readyz"}


def operations(gateway):
    for path, methods in gateway.app.openapi()["paths"].items():
        for method in methods:
            yield method, re.sub(r"\{\w+\}", "x", path.removeprefix("/api/v1"))


def test_every_route_wants_a_token_and_a_writer_can_only_post_facts(gateway):
    writer, nobody = gateway.client("writer"), gateway.client()
    for method, path in operations(gateway):
        assert refusal(nobody.request(method, path)) == (401, "Authorization"), path
        if (method, path) not in (("post", "/facts"), ("post", "/files")):
            assert refusal(writer.request(method, path)) == (403, "Authorization"), path
    assert writer.post("/facts", json=plant("A")).status_code == 202


def test_the_page_is_open_and_its_data_is_not(gateway):
    writer, nobody = gateway.client("writer"), gateway.client()
    assert (
        "default-src 'self'" in nobody.get("http://127.0.0.1/").headers["Content-Security-Policy"]
    )
    for route in console.data.router.routes:
        address = f"http://127.0.0.1/console/data{route.path}"
        assert (nobody.get(address).status_code, writer.get(address).status_code) == (401, 403)


def test_a_monitor_reads_metrics_and_nothing_else(gateway):
    monitor = gateway.client("monitor")
    assert monitor.get("http://127.0.0.1/metrics").status_code == 200
    assert refusal(monitor.get("/journal")) == (403, "Authorization")
    assert refusal(monitor.post("/facts", json=plant("A"))) == (403, "Authorization")


def test_agents_neither_write_nor_read_metrics(gateway):
    agent, operator, nobody = (
        gateway.client("agent", "G"),
        gateway.client("operator"),
        gateway.client(),
    )
    assert agent.post("/facts", json=plant("A")).status_code == 403
    assert agent.get("/status").status_code == 403
    metrics = [c.get("http://127.0.0.1/metrics") for c in (nobody, agent, operator)]
    assert [response.status_code for response in metrics] == [401, 403, 200]
    assert 'embalse_service_ready{service="gateway"} 1' in metrics[2].text
    for path in OPEN:
        assert nobody.get(f"http://127.0.0.1{path}").text == "ok\n"


def test_neither_revoking_nor_losing_the_tokens_opens_the_gateway(gateway):
    operator = gateway.client("operator")
    assert operator.get("/status").status_code == 200
    gateway.tokens.revoke("operator-0")
    assert operator.get("/status").status_code == 401
    gateway.tokens.path.write_text('{"name":"a","role":"agent","sha256":"%s"}' % ("0" * 64))
    assert operator.get("/status").status_code == 503
    gateway.tokens.path.unlink()
    assert gateway.client().get("/status").status_code == 401


@pytest.mark.parametrize(
    ("headers", "field"),
    [
        ({"Host": "other.example"}, "Host"),
        ({"Host": "localhost.other.example"}, "Host"),
        ({"Host": "other.example@localhost"}, "Host"),
        ({"Origin": "https://other.example"}, "Origin"),
        ({"Origin": "http://127.0.0.1:3000"}, "Origin"),
        ({"Origin": "null"}, "Origin"),
        ({"Host": "localhost:8080", "Origin": "http://localhost:8080"}, None),
        ({"Host": "[::1]:8080"}, None),
        ({"Host": "console.example", "Origin": "https://console.example"}, None),
    ],
)
def test_writes_come_only_from_our_host_and_origin(gateway, headers, field):
    for role in (None, "writer"):
        response = gateway.client(role).post("/facts", json=plant("A"), headers=headers)
        assert refusal(response) == (403, field) if field else response.status_code == 202


def test_a_foreign_host_reads_only_with_a_token(gateway):
    foreign = {"Host": "other.example"}
    assert refusal(gateway.client().get("/journal", headers=foreign)) == (403, "Host")
    assert gateway.client("operator").get("/journal", headers=foreign).status_code == 200


def test_it_refuses_to_start_with_a_reason(market, tmp_path, monkeypatch):
    def start(**address):
        serve(market.system, stop=stopped, on_listening=pytest.fail, **address)

    stopped = Event()
    stopped.set()
    monkeypatch.setenv("EMBALSE_DATA", str(tmp_path))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(EmbalseError, match=f"port {port} is in use"):
            start(port=port)
        # The port stays taken, so that not even a broken check would listen beyond loopback.
        with pytest.raises(UsageError, match=r"not a loopback address.*embalse token add"):
            start(host="0.0.0.0", port=port)
        monkeypatch.setenv("EMBALSE_TOKENS", str(tmp_path / "misspelt"))
        with pytest.raises(UsageError, match="does not exist"):
            start(port=port)


def test_the_command_keeps_only_a_hash(gateway, tmp_path):
    add = "token", "add", "ana", "--role", "agent", "--agent", "G1"
    secret = embalse(*add, data=tmp_path).stdout.strip()
    assert secret not in gateway.tokens.path.read_text()
    assert gateway.tokens.path.stat().st_mode & 0o777 == 0o600
    assert embalse("token", "list", data=tmp_path).stdout.split() == ["ana", "agent", "G1"]
    headers = {"Authorization": f"Bearer {secret}"}
    assert gateway.client().get("/journal", headers=headers).status_code == 200
    with pytest.raises(UsageError, match="already called 'ana'"):
        gateway.tokens.add("ana", "writer")
    embalse("token", "revoke", "ana", data=tmp_path)
    assert gateway.client().get("/journal", headers=headers).status_code == 401
