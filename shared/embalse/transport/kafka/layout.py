"""Which topics, groups and shards a deployment has, and what each is called."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

from aiokafka import TopicPartition

from embalse.engine.processor import Processor
from embalse.engine.routes import (
    FACT_TOPICS,
    INTAKE,
    JOURNAL_TOPIC,
    PRECEDENCE,
    REJECTED_TOPIC,
    inbox_topic,
    shard_id,
)
from embalse.engine.topology import Topology
from embalse.results.catalog import result_kinds
from embalse.store.keyspace import StoreError
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.overflow import OVERFLOW_TOPIC

RULEBOOKS_TOPIC = "rulebooks"
"""The overrides of each rulebook that has been in force, by id. The last record is in force."""

NEW_PREFIX_ADVICE = "set up a new EMBALSE_PREFIX and load the facts into it"


class Role(Enum):
    FACTS = "facts"
    INBOX = "inbox"
    LATEST = "latest"
    """Only the last record of each key matters."""
    RECORD = "record"
    """One partition, kept whole and in order."""


@dataclass(frozen=True)
class Place:
    """One partition that a processor reads, and so one shard."""

    processor: Processor
    shard: str
    partition: TopicPartition
    group: str


class Layout:
    def __init__(self, prefix: str, topology: Topology) -> None:
        self.prefix = prefix
        self.topology = topology
        roles = {
            **dict.fromkeys(FACT_TOPICS, Role.FACTS),
            **{inbox_topic(name): Role.INBOX for name in topology.processors if name != INTAKE},
            **dict.fromkeys([*result_kinds(), RULEBOOKS_TOPIC], Role.LATEST),
            **dict.fromkeys([JOURNAL_TOPIC, REJECTED_TOPIC, OVERFLOW_TOPIC], Role.RECORD),
        }
        self.roles = {self.topic(name): role for name, role in roles.items()}
        self.sharded = [
            self.topic(inbox_topic(p.name)) for p in topology.processors.values() if p.by_plant
        ]
        self._counts: Mapping[str, int] = {}

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def group(self, service: str) -> str:
        return f"{self.prefix}.{service}"

    def inputs(self, processor: Processor) -> list[str]:
        """The topics that a processor reads, without the prefix."""
        return list(FACT_TOPICS) if processor.name == INTAKE else [inbox_topic(processor.name)]

    async def refresh(self, cluster: Cluster) -> None:
        """Learn the partition counts, and refuse those that would misplace state or entries."""
        counts = await cluster.partition_counts(self.roles)
        if missing := [topic for topic in self.roles if topic not in counts]:
            raise StoreError(f"the topic {missing[0]} does not exist: run `embalse topics create`")
        shards = min(counts[topic] for topic in self.sharded)
        for topic, role in self.roles.items():
            needed = shards if topic in self.sharded else 1
            if role in (Role.INBOX, Role.RECORD) and counts[topic] != needed:
                raise StoreError(changed_partitions(topic, counts[topic], needed))
        self._counts = counts

    @property
    def shards(self) -> int:
        """How many shards each per-plant processor has."""
        return self.count(inbox_topic(PRECEDENCE))

    def count(self, name: str) -> int:
        return self._counts[self.topic(name)]

    def partitions(self, name: str) -> list[TopicPartition]:
        return [TopicPartition(self.topic(name), number) for number in range(self.count(name))]

    def place(self, service: str, partition: TopicPartition) -> Place:
        name, number = partition.topic.removeprefix(f"{self.prefix}."), partition.partition
        processor = next(p for p in self.topology.services[service] if name in self.inputs(p))
        shard = shard_id(processor.name, f"{name}.{number}" if name in FACT_TOPICS else number)
        return Place(processor, shard, partition, self.group(service))

    def places(self) -> list[Place]:
        """Every shard, upstream first."""
        return [place for service in self.topology.services for place in self.places_of(service)]

    def places_of(self, service: str) -> list[Place]:
        return [
            self.place(service, partition)
            for processor in self.topology.services[service]
            for name in self.inputs(processor)
            for partition in self.partitions(name)
        ]


def changed_partitions(topic: str, found: int, needed: int) -> str:
    return (
        f"the topic {topic} has {found} partitions and must have {needed}. The partition count "
        f"cannot change: {NEW_PREFIX_ADVICE}"
    )
