"""A foreign producer and consumer, which share no code with any contender."""

import json
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from benchmarks.timing import check
from benchmarks.workload import Fact, encode
from embalse.facts.catalog import fact_kinds
from tools.stack.deployment import Deployment

Event = tuple[str, bytes, bytes]
"""A topic without its prefix, a key and a value."""

PATIENCE_SECONDS = 600


def event(fact: Fact) -> Event:
    return fact_kinds()[fact["kind"]].TOPIC, fact.get("plant", "").encode(), encode(fact)


class Feed:
    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        options = {"linger.ms": 25, "compression.type": "lz4", "enable.idempotence": True}
        self._producer = deployment.producer(**options)

    def put(self, topic: str, key: bytes, value: bytes) -> None:
        while True:
            try:
                self._producer.produce(self._deployment.topic(topic), value, key)
                return
            except BufferError:
                self._producer.poll(0.05)

    def send(self, events: Iterable[Event]) -> None:
        for topic, key, value in events:
            self.put(topic, key, value)
        check(self._producer.flush(PATIENCE_SECONDS) == 0, "the broker did not take every record")


@contextmanager
def reading(deployment: Deployment, name: str, *, from_now: bool = False) -> Iterator[Consumer]:
    """A `read_committed` consumer of every partition of a topic."""
    consumer = deployment.consumer(**{"enable.partition.eof": False, "fetch.wait.max.ms": 100})
    topic = deployment.topic(name)
    numbers = consumer.list_topics(topic, 30).topics[topic].partitions
    places = [TopicPartition(topic, number, OFFSET_BEGINNING) for number in numbers]
    for place in places if from_now else ():
        place.offset = consumer.get_watermark_offsets(place, 30)[1]
    consumer.assign(places)
    try:
        yield consumer
    finally:
        consumer.close()


def values(consumer: Consumer) -> Iterator[Any]:
    """Each record as it comes, decoded. A long silence means that an answer will never come."""
    heard = time.monotonic()
    while True:
        record = consumer.poll(1)
        if record is not None and not record.error():
            heard = time.monotonic()
            yield json.loads(record.value())
        check(time.monotonic() - heard < PATIENCE_SECONDS / 5, "the right answer never came")
