import pytest
from fastapi.testclient import TestClient

from embalse_gateway.access import Access
from embalse_gateway.app import create_app
from embalse_gateway.settings import GatewaySettings
from embalse_gateway.tokens import TokenFile


@pytest.fixture
def api(books, tmp_path):
    """`api("T1", "GET", path)` calls as that agent; `operator` and `writer` are the roles."""
    tokens = TokenFile(tmp_path / "tokens.jsonl")
    secrets = {role: tokens.add(role, role) for role in ("operator", "writer")}
    secrets |= {agent: tokens.add(agent, "agent", agent) for agent in ("T1", "T2")}
    app = create_app(books.system, Access(GatewaySettings(tokens=tokens.path)))
    client = TestClient(app, base_url="http://127.0.0.1/api/v1")

    def call(caller, method, path, expect=200, **request):
        headers = {"Authorization": f"Bearer {secrets[caller]}"} | request.pop("headers", {})
        response = client.request(method, path, headers=headers, **request)
        assert response.status_code == expect, response.text
        return response

    return call


def field_of(response):
    return response.json()["error"]["field"]


def test_explain(api):
    tree = api("T1", "GET", "/explain/loss_allocation?day=2024-02-01&depth=1")
    assert tree.json()["entries"][0]["legs"] == [{"account": "agent:T1", "amount": "-18000.00"}]
    assert "T2" not in tree.text
    assert api("operator", "GET", "/explain/entry?id=J000000002").json()["day"] == "2024-02-01"
    api("operator", "GET", "/explain/entry?id=5", 404)
    api("T1", "GET", "/explain/balance?account=agent:T2&currency=COP", 404)
    api("writer", "GET", "/explain/entry?id=1", 403)
    assert field_of(api("T1", "GET", "/explain/loss_allocation", 422)) == "day"
    assert field_of(api("T1", "GET", "/explain/nothing", 422)) == "kind"
