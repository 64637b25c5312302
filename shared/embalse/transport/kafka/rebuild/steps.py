"""Tells how far a rebuild has got."""

from collections.abc import AsyncIterator, Callable

from aiokafka import TopicPartition

from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.fetched import Fetched

STEPS = 3


class Steps:
    """Each step reads some partitions, and is measured by their offsets."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._number = self._done = self._total = 0
        self._name = ""

    def begin(self, name: str, offsets: int) -> None:
        self._number += 1
        self._name, self._done, self._total = name, 0, offsets
        self.say("")

    def say(self, detail: str) -> None:
        percent = min(100, 100 * self._done // max(1, self._total))
        text = f"Step {self._number} of {STEPS}. {self._name}: {percent} %"
        self._say(f"{text} ({detail})" if detail else text)

    async def read(
        self, cluster: Cluster, partition: TopicPartition, start: int, end: int
    ) -> AsyncIterator[list[Fetched]]:
        before = self._done
        async for records in cluster.read(partition, start, end):
            if records:
                yield records
                self._done = before + records[-1].offset + 1
                self.say(partition.topic)
        self._done = before + end
