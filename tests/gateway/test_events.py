from contextlib import ExitStack

import httpx
import pytest

from embalse_gateway import streams
from tests.support.gateway import events, eventually
from tests.support.market import fact, plant


@pytest.fixture
def http(gateway):
    with gateway.serving() as address:
        options = {"base_url": f"{address}/api/v1", "trust_env": False, "timeout": 60}
        with httpx.Client(**options) as client:
            yield client


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def day_of(code):
    return [plant(code), fact("availability", plant=code, day="2024-01-01", mw=1)]


def until_index(stream, code):
    """The changes up to that of a plant's outage index."""
    wanted = {"plant": code, "day": "2024-01-11"}
    seen = []
    for name, _, changes in stream:
        seen += changes if name == "change" else []
        if any(c["kind"] == "outage_index" and wanted in c["keys"] for c in seen):
            return seen
    raise AssertionError("the stream ended")


def test_a_stream_tells_of_changes_and_resumes(http):
    with http.stream("GET", "/events") as response:
        stream = events(response)
        name, start, _ = next(stream)
        assert name == "ready"
        http.post("/facts", json=day_of("A"))
        until_index(stream, "A")
    http.post("/facts", json=day_of("B"))
    with http.stream("GET", "/events", headers={"Last-Event-ID": start}) as response:
        assert "'A'" in str(until_index(events(response), "B"))
    with http.stream("GET", "/events", headers={"Last-Event-ID": "1-1"}) as response:
        stream = events(response)
        assert [next(stream)[0], next(stream)[0]] == ["ready", "reset"]


def test_an_agent_hears_only_of_its_own_until_it_is_revoked(gateway, http):
    agent, writer = bearer(gateway.token("agent", "G-OURS")), bearer(gateway.token("writer"))
    with http.stream("GET", "/events", headers=agent) as response:
        stream = events(response)
        next(stream)
        waiting = fact("metering", plant="UNREGISTERED", day="2024-01-01", kwh=1)
        http.post("/facts", json=[waiting, *day_of("THEIRS"), *day_of("OURS")], headers=writer)
        heard = until_index(stream, "OURS")
        gateway.tokens.revoke("agent-0")
        heard = str([*heard, *stream])
        assert "THEIRS" not in heard and "UNREGISTERED" not in heard


def test_streams_are_limited_and_a_closed_one_frees_its_place(gateway, http, monkeypatch):
    monkeypatch.setattr(streams, "MAX_STREAMS", 4)
    monkeypatch.setattr(streams, "MAX_STREAMS_PER_AGENT", 2)
    monkeypatch.setattr(streams, "STREAMS_KEPT_FOR_OPERATORS", 1)
    one, two = (bearer(gateway.token("agent", code)) for code in "12")
    operator = bearer(gateway.token("operator"))

    def opened(held, headers):
        return held.enter_context(http.stream("GET", "/events", headers=headers)).status_code

    with ExitStack() as held:
        statuses = [opened(held, who) for who in (one, one, one, two, two, operator, operator)]
        assert statuses == [200, 200, 429, 200, 429, 200, 429]
    with ExitStack() as held:
        eventually(lambda: opened(held, one) == 200)
