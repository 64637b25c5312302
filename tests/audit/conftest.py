import pytest

from embalse.audit.visibility import Viewer


@pytest.fixture
def operator(market):
    return Viewer(market.store)
