import pytest

from embalse.audit.visibility import Viewer
from tests.support.audit import grid


@pytest.fixture
def books(market):
    """A day of losses in January, two in February and one in March."""
    return market.settle(*grid("2024-01-31", "2024-02-01", "2024-02-02", "2024-03-01"))


@pytest.fixture
def operator(market):
    return Viewer(market.store)
