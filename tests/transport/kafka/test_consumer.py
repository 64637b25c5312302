"""What is relied on in the private parts of Faust and aiokafka. Run it before moving their pins."""

import asyncio
import os
from contextlib import asynccontextmanager

import pytest
from aiokafka import AIOKafkaClient, TopicPartition
from aiokafka.protocol.fetch import FetchRequest

from embalse.engine.topology import topology
from embalse.settings import Settings
from embalse.store.keyspace import UnavailableError
from embalse.transport.kafka import loops
from embalse.transport.kafka.cluster import open_cluster
from embalse.transport.kafka.connection import client_options
from embalse.transport.kafka.fetched import Fetched
from embalse.transport.kafka.layout import Layout
from embalse.transport.kafka.outbox import Mark
from embalse.transport.kafka.producer import open_producer
from embalse.transport.kafka.records import Outgoing
from embalse.transport.kafka.worker import consumer
from embalse.transport.kafka.worker.consumer import BatchApp
from embalse.transport.kafka.worker.pacing import Pace, Pacer
from tests.support.kafka import PATIENCE_SECONDS, Deployment, shared_servers

pytestmark = pytest.mark.kafka


@pytest.fixture(scope="module")
def topics(tmp_path_factory):
    with Deployment(*shared_servers(), tmp_path_factory.mktemp("driver")) as made:
        made.options = client_options(Settings(**made.settings))
        made.layout = Layout(made.prefix, topology())
        yield made.create_topics(2)


class Reader:
    """Stays where it is put, whatever it has been given."""

    def __init__(self):
        self.held, self.wanted, self.batches = set(), {}, asyncio.Queue()

    def assign(self, partitions):
        self.held = set(partitions)

    def positions(self):
        return self.wanted

    async def absorb(self, batches):
        for batch in batches:
            if self.wanted.get(batch.partition) == batch.start:
                self.wanted = {}
                self.batches.put_nowait(batch)

    async def passed_on(self):
        pass

    async def read(self, partition, start):
        self.wanted = {partition: start}
        batch = await asyncio.wait_for(self.batches.get(), PATIENCE_SECONDS)
        assert all(type(record) is Fetched for record in batch.records)
        return [record.value for record in batch.records], batch.end


@asynccontextmanager
async def member(topics, name, pacer=None):
    reader, failures = Reader(), []
    group = topics.topic(f"group-{name}")
    pacer = pacer or Pacer([Pace((topics.topic(name),), 0.1)])
    app = BatchApp(group, pacer, topics.options, 3, reader, failures.append)
    await app.start()
    try:
        yield reader
    finally:
        await app.stop()
    assert failures == []


async def settled(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():
            await asyncio.sleep(0.05)


def records(name, *values):
    return [Outgoing(name, 0, None, value, []) for value in values]


def test_a_fetch_is_one_event_from_where_the_reader_says_and_nothing_is_committed(
    topics, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    market = TopicPartition(topics.topic("market"), 0)

    async def check():
        async with open_producer(topics.options, topics.layout) as producer:
            await producer.send(records("market", b"a", b"b", b"c"))
        async with member(topics, "market") as reader:
            assert await reader.read(market, 1) == ([b"b", b"c"], 3)
            assert await reader.read(market, 0) == ([b"a", b"b", b"c"], 3)
            assert await reader.read(market, 2) == ([b"c"], 3)
        async with open_cluster(topics.options) as cluster:
            assert await cluster.committed(topics.topic("group-market"), market) is None

    loops.run(check())
    assert list(tmp_path.iterdir()) == []


def test_reading_goes_on_after_a_member_joins_and_leaves(topics):
    offers = TopicPartition(topics.topic("offers"), 0)

    async def check():
        async with open_producer(topics.options, topics.layout) as producer:
            await producer.send(records("offers", b"a", b"b"))
        async with member(topics, "offers") as first:
            assert await first.read(offers, 0) == ([b"a", b"b"], 2)
            async with member(topics, "offers") as second:
                await settled(lambda: len(first.held) == len(second.held) == 1)
                holder = first if offers in first.held else second
                assert await holder.read(offers, 1) == ([b"b"], 2)
            await settled(lambda: len(first.held) == 2)
            assert await first.read(offers, 0) == ([b"a", b"b"], 2)

    loops.run(check())


def test_a_resting_topic_is_not_fetched_and_the_broker_must_answer_by_the_end_of_its_rest(
    topics, monkeypatch
):
    resting, other = (TopicPartition(topics.topic(f"inbox.{n}"), 0) for n in ("eve", "risk"))
    pacer = Pacer([Pace((resting.topic, other.topic), 0)])
    pacer.resting = lambda now: {resting.topic: 0.025}
    fetches, send = [], AIOKafkaClient.send

    async def watched(client, node, request, **options):
        if isinstance(request, FetchRequest):
            fetches.append((request._max_wait_ms, [topic for topic, _ in request.topics]))
        return await send(client, node, request, **options)

    monkeypatch.setattr(AIOKafkaClient, "send", watched)

    async def check():
        async with open_producer(topics.options, topics.layout) as producer:
            await producer.send([*records("inbox.eve", b"a"), *records("inbox.risk", b"b")])
        async with member(topics, "paced", pacer) as reader:
            reader.wanted = {resting: 0, other: 0}
            batch = await asyncio.wait_for(reader.batches.get(), PATIENCE_SECONDS)
            assert batch.partition == other

    loops.run(check())
    assert fetches
    assert fetches == [(25, [other.topic])] * len(fetches)


def test_a_fetch_waits_for_the_rest_of_a_transaction_that_is_ending(topics, monkeypatch):
    monkeypatch.setattr(consumer, "_MARKERS_SECONDS", PATIENCE_SECONDS)
    ended, ending = (TopicPartition(topics.topic("availability"), number) for number in (0, 1))
    producer = topics.producer(**{"transactional.id": topics.topic("ending")})
    producer.init_transactions(PATIENCE_SECONDS)
    producer.begin_transaction()
    producer.produce(ending.topic, b"b", partition=1)
    assert producer.flush(PATIENCE_SECONDS) == 0
    fetches, waiting, wait = [], asyncio.Event(), consumer._Fetcher._await_markers

    async def watched(fetcher, fetched, wanted):
        if fetched:
            waiting.set()
        await wait(fetcher, fetched, wanted)

    async def absorb(batches):
        fetches.append({batch.partition: len(batch.records) for batch in batches})

    async def check():
        async with open_producer(topics.options, topics.layout) as plain:
            await plain.send(records("availability", b"a"))
        async with member(topics, "availability") as reader:
            reader.absorb, reader.wanted = absorb, {ended: 0, ending: 0}
            await asyncio.wait_for(waiting.wait(), PATIENCE_SECONDS)
            await asyncio.to_thread(producer.commit_transaction, PATIENCE_SECONDS)
            await settled(lambda: fetches)

    monkeypatch.setattr(consumer._Fetcher, "_await_markers", watched)
    loops.run(check())
    assert fetches[0] == {ended: 1, ending: 1}


def test_a_backlog_is_read_in_turns(topics, monkeypatch):
    monkeypatch.setattr(consumer, "RECORDS_PER_FETCH", 2)
    partitions, turns = [TopicPartition(topics.topic("inbox.outage"), n) for n in (0, 1)], []

    async def check():
        async with open_producer(topics.options, topics.layout) as producer:
            await producer.send(Outgoing("inbox.outage", n % 2, None, b"a", []) for n in range(12))
        async with member(topics, "inbox.outage") as reader:

            async def absorb(batches):
                turns.extend(batch.partition.partition for batch in batches)
                reader.wanted |= {batch.partition: batch.end for batch in batches}

            reader.absorb, reader.wanted = absorb, dict.fromkeys(partitions, 0)
            await settled(lambda: len(turns) == 6)

    loops.run(check())
    assert turns in ([0, 1] * 3, [1, 0] * 3)


def test_a_fenced_producer_commits_neither_records_nor_a_mark(topics):
    registry, group = TopicPartition(topics.topic("registry"), 0), topics.topic("marks")
    shared = topics.options, topics.layout, topics.topic("shard")

    async def check():
        async with open_producer(*shared) as zombie, open_cluster(topics.options) as cluster:
            await zombie.transact(
                records("registry", b"a"), {registry: Mark(1, 1).as_offset()}, group
            )
            # It is cut off with records sent and its transaction open.
            await zombie._producer.begin_transaction()
            await zombie.send(records("registry", b"never"))
            async with open_producer(*shared):
                with pytest.raises(UnavailableError):
                    await zombie.transact([], {registry: Mark(2, 2).as_offset()}, group)
            assert Mark.of(await cluster.committed(group, registry)) == Mark(1, 1)
        async with member(topics, "registry") as reader:
            assert await reader.read(registry, 0) == ([b"a"], 4)
            assert await reader.read(registry, 1) == ([], 4)

    loops.run(check())


def test_a_transaction_in_which_a_record_was_refused_is_not_committed(topics):
    async def check():
        too_large = Outgoing("metering", 1, os.urandom(5 << 20), b"{}", [])
        shared = topics.options, topics.layout, topics.topic("partial")
        async with open_producer(*shared) as producer:
            with pytest.raises(UnavailableError):
                await producer.transact([*records("metering", b"1"), too_large])
        async with open_producer(*shared):
            pass

    loops.run(check())
    assert topics.published("metering") == {"metering": []}
