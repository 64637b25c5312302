import pytest

from tests.support.expected import SCENARIOS
from tests.support.kafka import Deployment, deployment, shared_servers  # noqa: F401
from tests.support.market import read_facts
from tools.stack.servers import RedisServer


@pytest.fixture
def own_redis(tmp_path):
    """A deployment whose Redis may be killed, emptied or set up wrongly."""
    kafka, _ = shared_servers()
    with RedisServer(tmp_path / "redis") as redis, Deployment(kafka, redis, tmp_path) as made:
        yield made.create_topics()


@pytest.fixture
def scenario():
    return lambda name: read_facts(SCENARIOS / name / "facts.jsonl")
