"""One transaction for several shards, and how the two kinds of holder fence each other."""

import asyncio
from contextlib import asynccontextmanager, closing
from functools import partial

import pytest
from aiokafka.errors import ProducerFenced
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions

from embalse.engine.outputs import Message
from embalse.engine.topology import topology
from embalse.settings import Settings
from embalse.store.keyspace import UnavailableError
from embalse.transport.kafka import loops
from embalse.transport.kafka.cluster import open_cluster
from embalse.transport.kafka.connection import client_options
from embalse.transport.kafka.layout import Layout
from embalse.transport.kafka.outbox import Mark, Parcel
from embalse.transport.kafka.records import NOTHING_MORE, Outgoing
from embalse.transport.kafka.relay import Relay, open_relay
from tests.support.kafka import SERVICES, Deployment, shared_servers, until
from tests.support.market import Market, encode

pytestmark = pytest.mark.kafka


@pytest.fixture(scope="module")
def topics(tmp_path_factory):
    with Deployment(*shared_servers(), tmp_path_factory.mktemp("relay")) as made:
        yield made.create_topics(2)


@asynccontextmanager
async def relays(deployment, service):
    """A way to open relays, and the service's shards."""
    layout = Layout(deployment.prefix, topology())
    async with open_cluster(client_options(Settings(**deployment.settings))) as cluster:
        await layout.refresh(cluster)
        yield partial(open_relay, deployment.store, cluster, layout), layout.places_of(service)


def said(topic, number):
    return [Outgoing(topic, 0, b"key", b"%d" % number, [])]


@pytest.mark.parametrize(
    ("first", "second", "topic"),
    [(slice(None), slice(1, 2), "eve_lot"), (slice(1, 2), slice(None), "eve_month")],
    ids=["one shard is taken from a holder of all", "all are taken from a holder of one"],
)
def test_the_next_holder_fences_one_of_the_other_kind(first, second, topic, topics):
    async def check():
        async with relays(topics, "outage") as (opened, places), opened(places[first]) as zombie:
            shared = places[1]
            await zombie.set_marks({shared: Mark(1, 1)}, said(topic, 1))
            # It is cut off with a record and a mark sent, and only the commit left.
            producer = zombie._producer._producer
            await producer.begin_transaction()
            await zombie._producer.send(said(topic, 2))
            offsets = {shared.partition: Mark(2, 2).as_offset()}
            await producer.send_offsets_to_transaction(offsets, shared.group)
            async with opened(places[second]) as holder:
                assert holder.marks[shared] == Mark(1, 1)
                with pytest.raises(ProducerFenced):
                    await producer.commit_transaction()
                with pytest.raises(UnavailableError):
                    await zombie.set_marks({shared: Mark(2, 2)}, said(topic, 2))
                await holder.set_marks({shared: Mark(3, 3)}, said(topic, 3))
            async with opened([shared]) as last:
                assert last.marks == {shared: Mark(3, 3)}

    loops.run(check())
    assert topics.published(topic) == {topic: [1, 3]}


@pytest.mark.parametrize(
    "call", ["send_batch", "send_offsets_to_transaction", "commit_transaction"]
)
def test_a_holder_that_learns_of_its_fencing_between_two_calls_can_start_again(call, topics):
    async def check():
        async with relays(topics, "link") as (opened, [place]), opened([place]) as zombie:
            producer = zombie._producer._producer
            going_on = getattr(producer, call)

            async def fenced(*arguments, **named):
                producer._txn_manager.fatal_error(ProducerFenced())
                return await going_on(*arguments, **named)

            setattr(producer, call, fenced)
            with pytest.raises(UnavailableError):
                await zombie.set_marks({place: Mark(1, 1)}, said("link_flow", 1))

    loops.run(check())


def test_kafka_is_not_blamed_for_a_later_holders_mark_that_is_still_being_written(topics):
    async def check():
        async with relays(topics, "risk") as (opened, [place]), opened([place]) as earlier:
            await earlier.set_marks({place: Mark(1, 1)})
            topics.store.redis.hset(topics.store.shard(place.shard), "commits", 2)
            topics.store.redis.hset(topics.store.sent, place.shard, 2)
            async with opened([place]) as later:
                producer = later._producer._producer
                async with producer.transaction():
                    offsets = {place.partition: Mark(2, 2).as_offset()}
                    await producer.send_offsets_to_transaction(offsets, place.group)
                    resuming = asyncio.create_task(earlier.resume(place))
                    await asyncio.wait([resuming], timeout=0.5)
            with pytest.raises(UnavailableError, match="another worker has taken"):
                await resuming

    loops.run(check())


def test_holders_of_different_shards_leave_each_other_alone(topics):
    async def check():
        async with (
            relays(topics, "outage") as (opened, places),
            opened(places[:1]) as one,
            opened(places[2:]) as other,
        ):
            await one.set_marks({places[0]: Mark(5, 5)})
            await other.set_marks({places[2]: Mark(6, 6)})
            async with opened(places) as both:
                assert [both.marks[at] for at in places[::2]] == [Mark(5, 5), Mark(6, 6)]

    loops.run(check())


def test_one_transaction_carries_every_shard_that_has_news(topics):
    async def check():
        async with relays(topics, "intake") as (opened, places):
            async with opened(places) as relay:
                for place in places:
                    await relay.resume(place)
                await relay.send()
                for number, place in enumerate(places[:3], start=1):
                    parcel = Parcel(7, [Message("rejected", 0, b"key", b"%d" % number)], 1)
                    relay.submit(place, [parcel], number, more=False)
                await relay.send()
            async with opened(places) as relay:
                marks = list(relay.marks.values())
                assert marks[:3] == [Mark(1, 7), Mark(2, 7), Mark(3, 7)]
                assert set(marks[3:]) == {Mark(0, 0)}

    loops.run(check())
    assert topics.published("rejected") == {"rejected": [1, 2, 3]}
    with closing(topics.consumer()) as consumer:
        # Three records, and one commit's marker.
        assert consumer.get_watermark_offsets(TopicPartition(topics.topic("rejected"), 0)) == (0, 4)


def test_an_inbox_that_was_promised_more_is_told_when_there_is_none(topics):
    def parcel(commit, *partitions):
        return [Parcel(commit, [Message("inbox.precedence", n, None, b"A") for n in partitions], 1)]

    async def check():
        async with relays(topics, "risk") as (opened, [place]), opened([place]) as relay:
            await relay.resume(place)
            # The last commit of each backlog leaves out one inbox, or has no record and no input.
            for parcels, position, more in (
                (parcel(1, 0, 1), 1, True),
                (parcel(2, 0), 2, False),
                (parcel(3, 0), 3, True),
                ([], 3, False),
                ([], 3, False),
            ):
                relay.submit(place, parcels, position, more=more)
                await relay.send()

    loops.run(check())
    heard = {0: [], 1: []}
    for partition, records in heard.items():
        with closing(topics.consumer()) as consumer:
            consumer.assign([TopicPartition(topics.topic("inbox.precedence"), partition, 0)])
            while not (record := consumer.poll(60)).error():
                records.append((record.value(), bool(record.headers())))
    more, last, nothing = (b"A", True), (b"A", False), (NOTHING_MORE, False)
    assert heard == {0: [more, last, more, nothing], 1: [more, nothing]}


def test_shards_are_shared_out_and_gathered_again_while_a_fact_topic_grows(
    deployment, scenario, redis, monkeypatch
):
    deployment.settings["session_seconds"] = 2
    facts, sizes, set_marks = scenario("outage"), set(), Relay.set_marks

    async def watched(relay, marks, records=()):
        await set_marks(relay, marks, records)
        if any(place.processor.name == "intake" for place in marks):
            sizes.add(len(relay.marks))

    def carried_in_sets_of(size, part):
        until(lambda: len(first.health.shards) == size or size == 1, "the shards to be opened")
        sizes.clear()
        deployment.settle(*part)
        assert sizes == {size}

    monkeypatch.setattr(Relay, "set_marks", watched)
    processors = [processor.name for processor in topology().services["intake"]]
    shards = sum(shard.processor in processors for shard in deployment.system.status())
    deployment.start(*(service for service in SERVICES if service != "intake"))
    first = deployment.start("intake")
    carried_in_sets_of(shards, facts[0::4])
    second = deployment.start("intake")
    until(lambda: second.ready() and len(first.health.shards) < shards, "a rebalance")
    carried_in_sets_of(1, facts[1::4])
    deployment.workers.pop().stop()
    carried_in_sets_of(shards, facts[2::4])

    admin = AdminClient({"bootstrap.servers": deployment.kafka.address})
    for grown in admin.create_partitions([NewPartitions(deployment.topic("market"), 2)]).values():
        grown.result(60)
    producer = deployment.producer()
    for item in facts[3::4]:
        producer.produce(deployment.topic("market"), encode(item), partition=1)
    assert producer.flush(60) == 0
    until(lambda: len(first.health.shards) == shards + 1, "the new partition to be taken")
    deployment.settle()
    assert shards + 1 in sizes
    assert deployment.figures() == Market(redis).settle(*facts).figures()
    deployment.check_topics()
