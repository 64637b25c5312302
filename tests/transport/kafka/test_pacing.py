import pytest
from aiokafka import TopicPartition

from embalse.engine.routes import FACT_TOPICS
from embalse.engine.topology import topology
from embalse.transport.kafka.fetched import Fetched
from embalse.transport.kafka.layout import Layout
from embalse.transport.kafka.records import MORE_HEADER
from embalse.transport.kafka.worker.consumer import Batch
from embalse.transport.kafka.worker.pacing import BEAT_SECONDS, pacer_for


def test_the_public_topics_rest_together_while_their_facts_travel_on():
    pacer = pacer_for(Layout("p", topology()), "intake")
    pacer.shares_transactions = True
    assert pacer.resting(50) == {}
    pacer.rest({"p.metering"}, 50)
    left = pytest.approx(BEAT_SECONDS - 0.03)
    assert pacer.resting(50.03) == {f"p.{name}": left for name in FACT_TOPICS}

    pacer.rest({"p.inbox.precedence", "p.inbox.checks"}, 50.03)
    assert pacer.resting(50.03).keys() == {*pacer.topics} - {"p.inbox.precedence"}
    assert pacer.resting(50.2).keys() == {"p.inbox.checks"}
    assert pacer.resting(50.3) == {}


@pytest.mark.parametrize(
    ("partitions", "shared", "seconds"),
    [(4, False, 0.28), (100, False, 0.5), (100, True, BEAT_SECONDS)],
)
def test_a_worker_that_makes_more_transactions_rests_longer(partitions, shared, seconds):
    pacer = pacer_for(Layout("p", topology()), "intake")
    pacer.shares_transactions = shared
    pacer.rest(["p.metering", "p.availability"] * partitions, 50)
    assert pacer.resting(50)["p.metering"] == pytest.approx(seconds)


def test_only_outage_rests_longer_in_a_steady_flow():
    layout, resting = Layout("p", topology()), set()
    for service in layout.topology.services:
        pacer = pacer_for(layout, service)
        pacer.shares_transactions = True
        pacer.rest(pacer.topics, 50, steady=pacer.topics)
        resting |= pacer.resting(50.9).keys()
        pacer.rest(pacer.topics, 51)
        assert pacer.resting(51.3) == {}
    assert resting == {"p.inbox.outage"}


@pytest.mark.parametrize(
    ("headers", "is_steady"),
    [([[], [], []], True), ([[], []], False), ([], False), ([[], [], [MORE_HEADER]], False)],
)
def test_neither_a_burst_nor_a_senders_backlog_is_a_steady_flow(headers, is_steady):
    inbox = TopicPartition("p.inbox.outage", 0)
    records = [Fetched(*inbox, at, None, b"", some) for at, some in enumerate(headers)]
    assert Batch(inbox, 0, 4, records, behind=False).is_steady is is_steady


def test_a_backlog_is_read_from_the_last_processor_back():
    pacer = pacer_for(Layout("p", topology()), "intake")
    read, unread, inbox = (
        TopicPartition(f"p.{name}", 0) for name in ("metering", "offers", "inbox.precedence")
    )
    pacer.read([read, inbox])
    assert pacer.in_turn([read, unread, inbox]) == [inbox, unread, read]
