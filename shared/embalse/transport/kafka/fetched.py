"""aiokafka's fetcher, made to give lighter records and never to sleep with a fetch to make.

The names that are overridden are private to aiokafka, whose version is pinned.
"""

from collections import OrderedDict
from collections.abc import Iterable, Sequence
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.consumer.fetcher import Fetcher, FetchResult
from msgspec import Struct


class Fetched(Struct, gc=False):
    """Only the fields of a record that are read."""

    topic: str
    partition: int
    offset: int
    key: Any
    """Bytes or None, as is the value."""
    value: Any
    headers: Sequence[tuple[str, bytes]]


def _fetched(at: TopicPartition, record: Any) -> Fetched:
    return Fetched(at[0], at[1], record.offset, record.key, record.value, record.headers or ())


class _Answers(OrderedDict[TopicPartition, Any]):
    """What the brokers have answered for each partition. It is unpacked when it is polled."""

    def __setitem__(self, partition: TopicPartition, answer: Any) -> None:
        if type(answer) is FetchResult:
            answer._partition_records._consumer_record = _fetched
        super().__setitem__(partition, answer)


class _Asked(set[int]):
    """The brokers that owe an answer.

    If a partition is resumed just as an answer comes, the fetcher finds that broker still here,
    and would ask it nothing for 200 ms.
    """

    def __init__(self, fetcher: Fetcher) -> None:
        super().__init__(fetcher._in_flight)
        self._fetcher = fetcher

    def discard(self, broker: object) -> None:
        super().discard(broker)
        self._fetcher._notify(self._fetcher._wait_consume_future)


async def start_consumer(consumer: AIOKafkaConsumer) -> None:
    """Start a consumer whose polls give `Fetched` records."""
    await consumer.start()
    fetcher = consumer._fetcher
    fetcher._records, fetcher._in_flight = _Answers(), _Asked(fetcher)


def poll_in_order(consumer: AIOKafkaConsumer, partitions: Iterable[TopicPartition]) -> None:
    """Left alone, a poll takes answers as they came, and each to its end before the next."""
    answers = consumer._fetcher._records
    for partition in partitions:
        if partition in answers:
            answers.move_to_end(partition)
