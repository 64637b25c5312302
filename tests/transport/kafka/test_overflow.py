"""No record is too large to publish, on topics with Kafka's default limit."""

import json
import runpy
from contextlib import closing
from hashlib import sha256
from random import Random

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic

from embalse.facts.record import Record, Source
from embalse.store.keyspace import StoreError
from embalse.transport.kafka import overflow, producer, topics
from tests.support.expected import ROOT
from tests.support.kafka import PATIENCE_SECONDS, Deployment, shared_servers, until
from tests.support.market import encode, fact, plant

pytestmark = pytest.mark.kafka

NOT_ALLOWED = 1 << 40
DEFAULT_LIMIT = 1_048_588


@pytest.fixture
def bare(tmp_path):
    with Deployment(*shared_servers(), tmp_path) as made:
        made.admin = AdminClient({"bootstrap.servers": made.kafka.address})
        yield made


def create(deployment, name, **config):
    config = {"retention.ms": "-1"} | {k.replace("_", "."): str(v) for k, v in config.items()}
    topic = deployment.topic(name)
    deployment.admin.create_topics([NewTopic(topic, 1, config=config)])[topic].result(60)


def records(deployment, name):
    found = []
    with closing(deployment.consumer()) as consumer:
        consumer.assign([TopicPartition(deployment.topic(name), 0, 0)])
        while not (record := consumer.poll(PATIENCE_SECONDS)).error():
            found.append(record)
    return found


def whole(deployment, name):
    """By the example consumer, which reads as docs/topics.md tells it to."""
    example = runpy.run_path(ROOT / "examples/read_settlement.py")
    return (value for _, value in example["read"](deployment.kafka.address, deployment.topic(name)))


def test_the_largest_facts_and_rejections_pass_under_the_default_limit(bare, market, monkeypatch):
    monkeypatch.setattr(topics, "LIMITS_BYTES", (NOT_ALLOWED, None))
    create(bare, "market", max_message_bytes=1_000_000)
    bare.create_topics(1)
    [described] = bare.admin.describe_configs(
        [ConfigResource("topic", bare.topic("rejected"))]
    ).values()
    assert int(described.result(60)["max.message.bytes"].value) == DEFAULT_LIMIT

    noise = Random(1).randbytes(2 << 20)
    padding = bytes(b" \t\r\n"[byte % 4] for byte in noise[:1_040_000])
    sent = [
        Record(noise, Source("noise", 1)),
        Record(b"\x01" * (1 << 20), Source("six times its size as JSON", 1)),
        Record(encode(plant("A", capacity_mw=1)), Source("plants", 1)),
        Record(encode(plant("A", capacity_mw=2)) + padding, Source("plants", 2)),
    ]
    market.system.send(sent)
    bare.start("intake")
    bare.system.send(sent)
    until(lambda: bare.books.rejection_count() == 3, "the rejections")
    until(lambda: not any(shard.outbox for shard in bare.system.status()), "them to be published")
    expected = market.settle().rejections()
    assert bare.rejections() == list(whole(bare, "rejected")) == expected

    abridged, compressed, _ = bare.published("rejected")["rejected"]
    assert compressed == expected[1]
    assert abridged["abridged"] == ["original", "original_base64"]
    assert abridged["truncated"]
    assert expected[0]["original"].startswith(abridged["original"])
    assert abridged["reason"] == expected[0]["reason"]

    foreign = bare.producer()
    far = json.dumps({"sha256": "0", "first_offset": 0, "last_offset": 10**30})
    for header in (None, b"[", far):
        foreign.produce(bare.topic("offers"), b"{", headers=[("embalse-overflow", header)])
    assert foreign.flush(120) == 0
    until(lambda: bare.books.rejection_count() == 6, "headers that point nowhere to be ignored")


def test_results_entries_and_packs_overflow_and_a_rebuild_finds_them_whole(
    bare, market, scenario, monkeypatch
):
    """At a hundredth of the sizes, so that a small market is too large for its topics."""
    monkeypatch.setattr(topics, "LIMITS_BYTES", (10_000,))
    monkeypatch.setattr(topics, "LEAST_LIMIT_BYTES", 10_000)
    monkeypatch.setattr(producer, "BATCH_BYTES", 9_000)
    monkeypatch.setattr(overflow, "PART_BYTES", 5_000)
    create(bare, "journal", max_message_bytes=10_000, compression_type="uncompressed")
    codes = [sha256(b"%d" % number).hexdigest() for number in range(200)]
    facts = scenario("losses")
    facts += [fact("grid_assets", agent=code, year=2023, replacement_cop=10**12) for code in codes]
    market.settle(*facts)

    bare.create_topics(1).send(*facts).start()
    bare.settle().stop()
    assert bare.balances() == market.balances()
    journal, [allocation] = bare.journal(), bare.results("loss_allocation")
    assert list(whole(bare, "journal")) == journal
    assert list(whole(bare, "loss_allocation"))[-1] == allocation
    published = bare.published("journal", "loss_allocation")
    assert published["loss_allocation"][-1] == allocation | {"shares": [], "abridged": ["shares"]}
    assert {"legs": None, "result": {}}.items() <= max(published["journal"], key=len).items()
    assert any(record.value() == b"" for record in records(bare, "inbox.ledger"))

    figures = bare.figures()
    assert bare.rebuild().corrected == 0
    assert (bare.journal(), bare.figures()) == (journal, figures)

    everything = [TopicPartition(bare.topic("overflow"), 0, -1)]
    [deleted] = bare.admin.delete_records(everything).values()
    deleted.result(60)
    with pytest.raises(StoreError, match=r"overflow\[0\] have been deleted"):
        bare.rebuild()
    assert bare.journal() == journal


def test_a_limit_below_kafkas_default_is_refused(bare):
    create(bare, "journal", max_message_bytes=500_000)
    with pytest.raises(StoreError, match="bytes=500000: set it to 1000000 or more"):
        bare.create_topics(1)
