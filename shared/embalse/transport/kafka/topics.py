"""Creates the topics, and checks that those which exist keep what a rebuild needs."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from embalse.errors import EmbalseError
from embalse.store.keyspace import StoreError
from embalse.transport.kafka.client import Client
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.connection import REQUEST_SECONDS, kafka_errors
from embalse.transport.kafka.layout import Layout, Role, changed_partitions

DEFAULT_PARTITIONS = 4
BUSY_FACT_TOPICS = ("metering", "availability", "offers")

_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
# A rejection quotes up to 1 MiB, and JSON may write one byte of it as six.
_LARGE = {"max.message.bytes": str(32 << 20)}
CONFIGS = {
    # Above the limit on a fact, so that one past it is rejected by name and not just bounced.
    Role.FACTS: _FOR_EVER | {"max.message.bytes": str(4 << 20)},
    Role.INBOX: _FOR_EVER | _LARGE,
    Role.RECORD: _FOR_EVER | _LARGE,
    Role.LATEST: {"cleanup.policy": "compact"} | _LARGE,
}


@dataclass(frozen=True)
class Outcome:
    created: int
    checked: int
    shards: int
    advice: list[str]
    """What is amiss in the fact topics, which are the operator's to configure."""


async def create_topics(
    cluster: Cluster, layout: Layout, partitions: int | None, replicas: int | None
) -> Outcome:
    """Create what is missing and change nothing that exists. Safe to repeat."""
    counts = await cluster.partition_counts(layout.roles)
    existing = next((topic for topic in layout.sharded if topic in counts), None)
    if existing and partitions not in (None, counts[existing]):
        raise StoreError(changed_partitions(existing, counts[existing], partitions or 0))
    shards = partitions or (counts[existing] if existing else DEFAULT_PARTITIONS)
    replicas = replicas or min(3, cluster.brokers)
    wide = {*layout.sharded, *map(layout.topic, BUSY_FACT_TOPICS)}
    durable = {"min.insync.replicas": str(2 if replicas > 2 else 1)}
    new = [
        NewTopic(topic, shards if topic in wide else 1, replicas, None, CONFIGS[role] | durable)
        for topic, role in layout.roles.items()
        if topic not in counts
    ]
    if new:
        async with _admin(cluster) as admin:
            response = await admin.create_topics(new)
        for topic, code, message in response.topic_errors:
            if errors.for_code(code) not in (errors.NoError, errors.TopicAlreadyExistsError):
                raise EmbalseError(f"Kafka did not create {topic}: {message}")
        await _await_leaders(cluster, layout)
    return Outcome(len(new), len(counts), shards, await check_topics(cluster, layout))


async def check_topics(cluster: Cluster, layout: Layout) -> list[str]:
    """Raises StoreError for a fault in Embalse's own topics. Returns advice on the fact topics."""
    await layout.refresh(cluster)
    async with _admin(cluster) as admin:
        responses = await admin.describe_configs(
            [
                ConfigResource(ConfigResourceType.TOPIC, topic, dict.fromkeys(CONFIGS[role]))
                for topic, role in layout.roles.items()
            ]
        )
    advice, faults = list[str](), list[str]()
    for code, _, _, topic, entries in (found for r in responses for found in r.resources):
        role = layout.roles[topic]
        if code:
            advice.append(f"the settings of {topic} cannot be read, so they were not checked")
        else:
            found = {name: value for name, value, *_ in entries}
            (advice if role is Role.FACTS else faults).extend(_faults(topic, role, found))
    if faults:
        raise StoreError("; ".join(faults))
    return advice


def _faults(topic: str, role: Role, found: Mapping[str, str]) -> Iterator[str]:
    for name, wanted in CONFIGS[role].items():
        value = found.get(name, wanted)
        if int(value) < int(wanted) if name == "max.message.bytes" else value != wanted:
            yield f"{topic} has {name}={value}: set it to {wanted}"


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
