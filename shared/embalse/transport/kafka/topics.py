"""Creates the topics, and checks that those which exist keep what a rebuild needs."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from embalse.errors import EmbalseError
from embalse.store.keyspace import StoreError
from embalse.transport.kafka.client import Client
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.connection import REQUEST_SECONDS, kafka_errors
from embalse.transport.kafka.layout import Layout, Role, changed_partitions
from embalse.transport.kafka.producer import LEAST_LIMIT_BYTES
from embalse.transport.kafka.replication import (
    MIN_IN_SYNC,
    SAFE_REPLICAS,
    UNCLEAN_ELECTIONS,
    replication_advice,
)

DEFAULT_PARTITIONS = 4
BUSY_FACT_TOPICS = ("metering", "availability", "offers")

_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
CONFIGS = {
    Role.FACTS: _FOR_EVER,
    Role.INBOX: _FOR_EVER,
    Role.RECORD: _FOR_EVER,
    Role.LATEST: {"cleanup.policy": "compact"},
}
LIMITS_BYTES = (32 << 20, 8 << 20, 2 << 20, None)
"""A new topic gets the first that the cluster allows, so that few records overflow. None leaves it
to the cluster."""
FACT_LIMIT_BYTES = 4 << 20
"""Above the limit on a fact, so that one past it is rejected by name and not just bounced."""
_LIMIT = "max.message.bytes"
_MARK_TOPICS = ("__consumer_offsets", "__transaction_state")
_NOT_ALLOWED = (errors.PolicyViolationError, errors.InvalidConfigurationError)


@dataclass(frozen=True)
class Outcome:
    created: int
    checked: int
    shards: int
    advice: list[str]
    """What is amiss in the fact topics and in replication, which are the operator's to choose."""


async def create_topics(
    cluster: Cluster, layout: Layout, partitions: int | None, replicas: int | None
) -> Outcome:
    """Create what is missing and change nothing that exists. Safe to repeat."""
    counts = await cluster.partition_counts(layout.roles)
    existing = next((topic for topic in layout.sharded if topic in counts), None)
    if existing and partitions not in (None, counts[existing]):
        raise StoreError(changed_partitions(existing, counts[existing], partitions or 0))
    shards = partitions or (counts[existing] if existing else DEFAULT_PARTITIONS)
    replicas = replicas or min(SAFE_REPLICAS, cluster.brokers)
    wide = {*layout.sharded, *map(layout.topic, BUSY_FACT_TOPICS)}
    durable = {MIN_IN_SYNC: str(2 if replicas > 2 else 1)}

    def new_topic(topic: str, limit_bytes: int | None) -> NewTopic:
        role = layout.roles[topic]
        config = CONFIGS[role] | durable
        if limit_bytes:
            most = min(limit_bytes, FACT_LIMIT_BYTES) if role is Role.FACTS else limit_bytes
            config[_LIMIT] = str(most)
        return NewTopic(topic, shards if topic in wide else 1, replicas, None, config)

    if new := [topic for topic in layout.roles if topic not in counts]:
        await _create(cluster, new, new_topic)
        await _await_leaders(cluster, layout)
    return Outcome(len(new), len(counts), shards, await check_topics(cluster, layout))


async def _create(
    cluster: Cluster, topics: list[str], new_topic: Callable[[str, int | None], NewTopic]
) -> None:
    async with _admin(cluster) as admin:
        for limit_bytes in LIMITS_BYTES:
            response = await admin.create_topics([new_topic(t, limit_bytes) for t in topics])
            topics = []
            for topic, code, message in response.topic_errors:
                error = errors.for_code(code)
                if error in _NOT_ALLOWED and limit_bytes:
                    topics.append(topic)
                elif error not in (errors.NoError, errors.TopicAlreadyExistsError):
                    raise EmbalseError(f"Kafka did not create {topic}: {message}")
            if not topics:
                return


async def check_topics(cluster: Cluster, layout: Layout) -> list[str]:
    """Raises StoreError for a fault in Embalse's own topics. Returns advice on the rest."""
    await layout.refresh(cluster)
    replicas = await cluster.replica_counts([*layout.roles, *_MARK_TOPICS])
    configs = await cluster.configs(replicas, [*_FOR_EVER, _LIMIT, MIN_IN_SYNC, UNCLEAN_ELECTIONS])
    advice, faults = list[str](), list[str]()
    for topic, role in layout.roles.items():
        if topic in configs:
            (advice if role is Role.FACTS else faults).extend(_faults(topic, role, configs[topic]))
        else:
            advice.append(f"the settings of {topic} cannot be read, so they were not checked")
    if faults:
        raise StoreError("; ".join(faults))
    return [*advice, *replication_advice(cluster.brokers, replicas, configs)]


def _faults(topic: str, role: Role, found: Mapping[str, str]) -> Iterator[str]:
    for name, wanted in CONFIGS[role].items():
        if (value := found.get(name, wanted)) != wanted:
            yield f"{topic} has {name}={value}: set it to {wanted}"
    if int(found.get(_LIMIT, LEAST_LIMIT_BYTES)) < LEAST_LIMIT_BYTES:
        yield f"{topic} has {_LIMIT}={found[_LIMIT]}: set it to {LEAST_LIMIT_BYTES} or more"


async def _await_leaders(cluster: Cluster, layout: Layout) -> None:
    """The controller answers before every broker knows of the topics."""
    with kafka_errors():
        async with asyncio.timeout(REQUEST_SECONDS):
            while len(await cluster.partition_counts(layout.roles)) < len(layout.roles):
                await asyncio.sleep(0.05)


@asynccontextmanager
async def _admin(cluster: Cluster) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**cluster.options)
    Client.adopt(admin._client, cluster.options)
    try:
        with kafka_errors():
            await admin.start()
            yield admin
    finally:
        await admin.close()
