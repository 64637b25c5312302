import pytest

from embalse.runtime.kafka.layout import Layout
from embalse.runtime.kafka.pacing import pacer_for
from embalse.runtime.topology import FACT_TOPICS
from embalse_cli.wiring import topology


def test_the_public_topics_rest_together_while_their_facts_travel_on():
    pacer = pacer_for(Layout("p", topology()), "intake")
    assert pacer.resting(50) == {}
    pacer.rest({"p.metering"}, 50)
    assert pacer.resting(50.03) == {f"p.{name}": pytest.approx(0.07) for name in FACT_TOPICS}

    pacer.rest({"p.inbox.precedence"}, 50.03)
    assert pacer.resting(50.04).keys() == {*pacer.topics}
    assert "p.inbox.precedence" not in pacer.resting(50.08)
    assert pacer.resting(50.11) == {}
