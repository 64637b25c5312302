"""How soon a processor that has caught up reads again.

Each fetch costs a transaction. With no rest, the broker and the workers spend every spare cycle on
tiny ones, which makes them all late.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import count
from typing import NamedTuple

from aiokafka import TopicPartition

from embalse.engine.routes import CHECKS, INTAKE, PRECEDENCE
from embalse.transport.kafka.layout import Layout

BEAT_SECONDS = 0.08
"""From one fetch of the fact topics to the next. The inboxes on the way to the journal follow."""
ASIDE_SECONDS = 0.25
"""The same for the processors that look at every plant, and lie on no fact's way to the journal."""
STEADY_SECONDS = 1.0
"""For `outage` while facts come in every beat, since it would redo the same days each time."""
TRANSACTION_SECONDS = 0.035
"""A worker that makes a transaction for each partition rests at least this long for each."""
LONGEST_REST_SECONDS = 0.5


class Pace(NamedTuple):
    """Topics that rest together, so that their batches travel on together."""

    topics: tuple[str, ...]
    rest_seconds: float
    steady_seconds: float = 0


class Pacer:
    def __init__(self, paces: Sequence[Pace]) -> None:
        self.paces = paces
        self.topics = [topic for pace in paces for topic in pace.topics]
        self.shares_transactions = False
        """Whether one transaction carries what all the partitions lead to."""
        self._due = dict.fromkeys(paces, 0.0)
        self._stage = {topic: at for at, pace in enumerate(paces) for topic in pace.topics}
        self._turns = count(1)
        self._last_turn: dict[TopicPartition, int] = {}

    def in_turn(self, partitions: Iterable[TopicPartition]) -> list[TopicPartition]:
        """The order to read a backlog in: the last processor first, and then the longest unread.

        So nothing piles up between processors, and no topic runs weeks ahead of the others.
        """
        return sorted(
            partitions, key=lambda at: (-self._stage[at.topic], self._last_turn.get(at, 0))
        )

    def read(self, partitions: Iterable[TopicPartition]) -> None:
        self._last_turn |= dict.fromkeys(partitions, next(self._turns))

    def rest(self, read: Collection[str], now: float, steady: Collection[str] = ()) -> None:
        """`read` has the topic of each partition that has just been read to its end.

        `steady` has those of them whose sender had written several times since the last read.
        """
        for pace in self._due:
            if batches := sum(topic in pace.topics for topic in read):
                each = 0 if self.shares_transactions else TRANSACTION_SECONDS
                is_steady = any(topic in pace.topics for topic in steady)
                least = max(pace.rest_seconds, pace.steady_seconds if is_steady else 0)
                self._due[pace] = now + max(least, min(batches * each, LONGEST_REST_SECONDS))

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
        topics = tuple(map(layout.topic, layout.inputs(processor)))
        if processor.name == INTAKE:
            paces.append(Pace(topics, BEAT_SECONDS))
        elif processor.name == CHECKS:
            paces.append(Pace(topics, ASIDE_SECONDS))
        elif processor.by_plant and processor.name != PRECEDENCE:
            paces.append(Pace(topics, ASIDE_SECONDS, STEADY_SECONDS))
        else:
            paces.append(Pace(topics, 0))
    return Pacer(paces)
