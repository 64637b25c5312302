"""Tells a consumer that gets nothing because there is nothing from one that has stalled."""

from collections.abc import Mapping

from aiokafka import TopicPartition

UNREADY_SECONDS = 10.0
"""Polling this long in vain for records that are there fails readiness."""
REPLACE_SECONDS = 30.0
"""After this long, the consumer is replaced."""


class Stalls:
    """Only time spent polling counts, so a worker that is busy or waits for Redis has no stall."""

    def __init__(self) -> None:
        self.waiting: dict[TopicPartition, int] = {}
        """The position of each partition whose last poll gave nothing."""
        self._in_vain_seconds: dict[TopicPartition, float] = {}

    def polled(
        self,
        asked: Mapping[TopicPartition, int],
        reached: Mapping[TopicPartition, int],
        seconds: float,
    ) -> None:
        for partition, start in asked.items():
            if reached[partition] > start or self.waiting.setdefault(partition, start) != start:
                self.waiting.pop(partition, None)
                self._in_vain_seconds.pop(partition, None)
            elif partition in self._in_vain_seconds:
                self._in_vain_seconds[partition] += seconds

    def compare(self, stable_ends: Mapping[TopicPartition, int]) -> None:
        """Start the clock of each waiting partition that has committed records to give."""
        for partition, end in stable_ends.items():
            if end > self.waiting.get(partition, end):
                self._in_vain_seconds.setdefault(partition, 0.0)

    def clear(self) -> None:
        self.waiting.clear()
        self._in_vain_seconds.clear()

    def longer_than(self, seconds: float) -> str | None:
        for (topic, number), waited in self._in_vain_seconds.items():
            if waited > seconds:
                return f"{topic}[{number}] has records, and {waited:.0f} seconds of polls got none"
        return None
