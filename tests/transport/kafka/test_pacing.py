import pytest

from embalse.engine.routes import FACT_TOPICS
from embalse.engine.topology import topology
from embalse.transport.kafka.layout import Layout
from embalse.transport.kafka.worker.pacing import pacer_for


def test_the_public_topics_rest_together_while_their_facts_travel_on():
    pacer = pacer_for(Layout("p", topology()), "intake")
    assert pacer.resting(50) == {}
    pacer.rest({"p.metering"}, 50)
    assert pacer.resting(50.03) == {f"p.{name}": pytest.approx(0.07) for name in FACT_TOPICS}

    pacer.rest({"p.inbox.precedence", "p.inbox.checks"}, 50.03)
    assert pacer.resting(50.04).keys() == {*pacer.topics}
    assert "p.inbox.precedence" not in pacer.resting(50.08)
    assert pacer.resting(50.11) == {}


@pytest.mark.parametrize(("partitions", "seconds"), [(1, 0.1), (4, 0.28), (100, 0.5)])
def test_a_worker_that_read_more_partitions_rests_longer(partitions, seconds):
    pacer = pacer_for(Layout("p", topology()), "intake")
    pacer.rest(["p.metering", "p.availability"] * partitions, 50)
    assert pacer.resting(50)["p.metering"] == pytest.approx(seconds)
