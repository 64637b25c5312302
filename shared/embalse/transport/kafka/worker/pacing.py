"""How soon a processor that has caught up reads again.

Each batch costs a transaction. With no rest between them, the broker and the workers spend every
spare cycle on tiny ones, which makes them all late.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from embalse.engine.routes import INTAKE
from embalse.transport.kafka.layout import Layout

INTAKE_REST_SECONDS = 0.1
"""This sets the beat for every processor after it."""
INBOX_REST_SECONDS = 0.04
"""Well under the beat, or a batch that came late would make each one after it wait too."""
REST_PER_BATCH_SECONDS = 0.035
"""A worker that read many partitions has as many transactions to make, and rests longer."""
LONGEST_REST_SECONDS = 0.5


class Pace(NamedTuple):
    """Topics that rest together, so that their batches travel on together."""

    topics: tuple[str, ...]
    rest_seconds: float


class Pacer:
    def __init__(self, paces: Sequence[Pace]) -> None:
        self.topics = [topic for pace in paces for topic in pace.topics]
        self._due = dict.fromkeys(paces, 0.0)

    def rest(self, read: Collection[str], now: float) -> None:
        """`read` has the topic of each partition that has just been read to its end."""
        for pace in self._due:
            if batches := sum(topic in pace.topics for topic in read):
                seconds = max(pace.rest_seconds, batches * REST_PER_BATCH_SECONDS)
                self._due[pace] = now + min(seconds, LONGEST_REST_SECONDS)

    def resting(self, now: float) -> dict[str, float]:
        """The topics that are not to be read yet, with the seconds left for each."""
        return {
            topic: due - now
            for pace, due in self._due.items()
            if due > now
            for topic in pace.topics
        }


def pacer_for(layout: Layout, service: str) -> Pacer:
    paces = []
    for processor in layout.topology.services[service]:
        seconds = INTAKE_REST_SECONDS if processor.name == INTAKE else INBOX_REST_SECONDS
        paces.append(Pace(tuple(map(layout.topic, layout.inputs(processor))), seconds))
    return Pacer(paces)
