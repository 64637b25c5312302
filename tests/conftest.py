import gc
from datetime import date

import pytest
from hypothesis import HealthCheck, settings

from embalse.batches import collect_seldom
from embalse.rules import Rulebook
from embalse.transport.embedded.server import embedded_server

pytest.register_assert_rewrite("tests.support")

from tests.support.audit import grid  # noqa: E402
from tests.support.expected import REFERENCE_DATA  # noqa: E402
from tests.support.market import Market  # noqa: E402

pytest_plugins = ["tests.support.scheduling"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
collect_seldom()


def pytest_collection_finish():
    """What the tests imported stays, so the garbage collector need not walk it again."""
    gc.freeze()


@pytest.fixture(scope="session")
def redis(tmp_path_factory):
    """One real server for the whole run. Each Market has a prefix of its own."""
    with embedded_server(tmp_path_factory.mktemp("redis"), durable=False) as client:
        yield client


@pytest.fixture
def market(redis):
    return Market(redis)


@pytest.fixture(scope="session")
def reference_data():
    if not REFERENCE_DATA.is_dir():
        pytest.skip(f"the real market data is not in {REFERENCE_DATA}")
    return REFERENCE_DATA


@pytest.fixture
def parameters():
    return Rulebook().on(date(2024, 10, 10))


@pytest.fixture
def books(market):
    """A day of losses in January, two in February and one in March."""
    return market.settle(*grid("2024-01-31", "2024-02-01", "2024-02-02", "2024-03-01"))
