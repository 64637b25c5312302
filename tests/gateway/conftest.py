import pytest

from tests.support.gateway import Gateway


@pytest.fixture
def gateway(market, tmp_path):
    return Gateway(market, tmp_path, hosts="console.example")


@pytest.fixture
def client(gateway):
    return gateway.client()
