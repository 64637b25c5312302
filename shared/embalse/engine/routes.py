"""Where records go: the names of topics and shards, and which shard takes a key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from zlib import crc32

from embalse.engine.tables import Input
from embalse.keys import SEPARATOR

FACT_TOPICS = ("metering", "availability", "offers", "registry", "market")
JOURNAL_TOPIC = "journal"
REJECTED_TOPIC = "rejected"

INTAKE = "intake"
"""The processor that reads the public topics. It has a shard for each of their partitions."""
PRECEDENCE = "precedence"
"""The processor that holds every fact and decides which is current. It is sharded by subject."""
CHECKS = "checks"
"""The processor that compares subjects with each other, and so has one shard."""
LEDGER = "ledger"
"""The processor that writes the journal."""


def inbox_topic(processor: str) -> str:
    return f"inbox.{processor}"


def shard_id(processor: str, partition: int | str) -> str:
    return f"{processor}.{partition}"


def partition_of(subject: str, partitions: int) -> int:
    """Where a subject's facts live. This is part of the stored format."""
    return crc32(subject.encode()) % partitions


@dataclass(frozen=True)
class Route:
    processor: str
    by_plant: bool
    table: Input[Any]

    def partitions(self, key: str, partitions: int) -> Sequence[int]:
        """A plant's items go to its shard. Other items go to every shard."""
        if not self.by_plant or partitions == 1:
            return (0,)
        if self.table.key[:1] == ("plant",):
            return (partition_of(key.partition(SEPARATOR)[0], partitions),)
        return range(partitions)


Routes = Mapping[str, Sequence[Route]]
"""For each kind, who consumes it."""
