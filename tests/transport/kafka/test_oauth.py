"""SASL OAUTHBEARER on the real broker, with a token server on loopback."""

import asyncio
import json
import ssl
import time
from base64 import b64decode, urlsafe_b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl, unquote_plus

import pytest

from embalse.errors import EmbalseError, UsageError
from embalse.settings import Settings
from embalse.transport.kafka import admin, loops, oauth
from embalse.transport.kafka.cluster import open_cluster
from embalse.transport.kafka.connection import client_options
from tests.support.guarded import SCOPE
from tests.support.kafka import Deployment, shared_servers, until
from tools.stack.command import free_port

CLIENT, SECRET = "settler", "made: for+the/tests"


class Tokens(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        basic = b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        if self.path != "/token":
            self.answer(200, "a page about something else")
        elif self.server.down:
            self.answer(503, {})
        elif [*map(unquote_plus, basic.split(":"))] != [CLIENT, SECRET]:
            self.answer(401, {"error": "invalid_client", "error_description": basic})
        elif form["grant_type"] == "client_credentials":
            life = self.server.life_seconds
            claims = {"sub": CLIENT, "exp": time.time() + life, "scope": form.get("scope", "none")}
            parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
            token = "".join(f"{urlsafe_b64encode(part).decode().rstrip('=')}." for part in parts)
            self.server.issued.append(token)
            self.answer(200, {"access_token": token, "token_type": "Bearer", "expires_in": life})

    def answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Length", str(len(encoded := json.dumps(body).encode())))
        self.end_headers()
        self.wfile.write(encoded)

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    kafka, redis = shared_servers()
    if "SASL_SSL" not in kafka.ports:
        pytest.skip("a certificate has to be made, and `openssl` is not on the PATH")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(kafka.folder / "server.pem")
    with ThreadingHTTPServer(("127.0.0.1", 0), Tokens) as tokens:
        tokens.socket = tls.wrap_socket(tokens.socket, server_side=True)
        tokens.issued, tokens.life_seconds, tokens.down = [], 3600, False
        Thread(target=tokens.serve_forever, args=[0.05], daemon=True).start()
        with Deployment(
            kafka,
            redis,
            tmp_path_factory.mktemp("oauth"),
            kafka=f"127.0.0.1:{kafka.ports['SASL_SSL']}",
            kafka_security_protocol="SASL_SSL",
            kafka_sasl_mechanism="OAUTHBEARER",
            kafka_ca_file=kafka.folder / "server.crt",
            kafka_username=CLIENT,
            kafka_password=SECRET,
            kafka_oauth_url=f"https://127.0.0.1:{tokens.server_port}/token",
            kafka_oauth_scope=SCOPE,
            kafka_oauth_extensions="logicalCluster=lkc-1, identityPoolId=pool-1",
        ) as deployment:
            deployment.tokens = tokens
            yield deployment.create_topics(1)
        tokens.shutdown()


@pytest.mark.kafka
def test_a_worker_gets_one_token_for_all_its_connections_and_logs_no_secret(guarded):
    guarded.send(b"garbage")
    issued = len(guarded.tokens.issued)
    worker = guarded.run("intake", log_level="debug")
    until(lambda: guarded.rejections() or not worker.alive(), "a rejection")
    assert worker.stop() == 0
    assert len(guarded.published("rejected")["rejected"]) == 1
    assert len(guarded.tokens.issued) == issued + 1
    assert not any(secret in worker.said() for secret in (SECRET, *guarded.tokens.issued))


@pytest.mark.kafka
def test_a_connection_is_renewed_before_the_broker_cuts_it_off(guarded, monkeypatch):
    monkeypatch.setattr(guarded.tokens, "life_seconds", 2)
    journal, issued = guarded.topic("journal"), len(guarded.tokens.issued)

    async def check():
        async with open_cluster(client_options(Settings(**guarded.settings))) as cluster:
            assert await cluster.partition_counts([journal]) == {journal: 1}
            await asyncio.sleep(2.1)
            assert await cluster.partition_counts([journal]) == {journal: 1}

    loops.run(check())
    assert len(guarded.tokens.issued) > issued + 1


@pytest.mark.kafka
def test_a_token_is_used_to_its_end_while_its_server_is_down(guarded, monkeypatch):
    monkeypatch.setattr(oauth, "RENEW_SHARE", 0)
    monkeypatch.setattr(oauth, "RETRY_SECONDS", 0)
    provider = client_options(Settings(**guarded.settings))["sasl_oauth_token_provider"]
    first, second = provider._renewed(), provider._renewed()
    monkeypatch.setattr(guarded.tokens, "down", True)
    assert provider._renewed() == second != first
    with pytest.raises(EmbalseError, match=r"refused the request \(HTTP 503\)"):
        admin.create(Settings(**guarded.settings), None, None)


@pytest.mark.kafka
@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        ("password", lambda _: "not-the-one", r"refused the request \(HTTP 401, invalid_client\)"),
        ("oauth_scope", lambda _: "other", "broker refused the OAuth token.*insufficient_scope"),
        ("oauth_url", lambda url: f"{url}s", "answered without an access_token"),
        ("oauth_url", lambda _: f"http://127.0.0.1:{free_port()}", "cannot be reached"),
    ],
)
def test_a_slip_is_named_and_not_quoted(name, change, reason, guarded):
    changed = {f"kafka_{name}": change(guarded.settings[f"kafka_{name}"])}
    with pytest.raises(EmbalseError, match=reason) as raised:
        admin.create(Settings(**guarded.settings | changed), None, None)
    assert "not-the-one" not in str(raised.value)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"kafka_oauth_url": None}, "needs EMBALSE_KAFKA_OAUTH_URL"),
        ({"kafka_oauth_url": "127.0.0.1/token"}, "give the token endpoint"),
        ({"kafka_oauth_url": "https://127.0.0.1:port/token"}, "give the token endpoint"),
        ({"kafka_oauth_url": "https://me:hidden@127.0.0.1/token"}, "no credentials in it"),
        ({"kafka_oauth_url": "http://tokens.invalid/token"}, "use https"),
        ({"kafka_oauth_extensions": "cluster"}, "give name=value"),
        ({"kafka_sasl_mechanism": "PLAIN"}, "need EMBALSE_KAFKA_SASL_MECHANISM=OAUTHBEARER"),
    ],
)
def test_settings_that_cannot_work_are_refused_before_any_connection(given, reason):
    settings = {
        "kafka": "127.0.0.1:1",
        "kafka_security_protocol": "SASL_SSL",
        "kafka_sasl_mechanism": "OAUTHBEARER",
        "kafka_username": CLIENT,
        "kafka_password": SECRET,
        "kafka_oauth_url": "https://127.0.0.1:1/token",
    }
    with pytest.raises(UsageError, match=reason) as raised:
        client_options(Settings(**settings | given))
    assert "hidden" not in str(raised.value)
