"""Keeps each rulebook's overrides on Kafka, so that a rebuild needs no file to be exact."""

from embalse.rules import Rulebook
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.layout import RULEBOOKS_TOPIC, Layout
from embalse.transport.kafka.producer import open_producer
from embalse.transport.kafka.records import Outgoing


async def record_rulebook(cluster: Cluster, layout: Layout, rulebook: Rulebook) -> None:
    async with open_producer(cluster.options, layout) as producer:
        key, value = rulebook.id.encode(), rulebook.overrides.encode()
        await producer.send([Outgoing(RULEBOOKS_TOPIC, 0, key, value, [])])


async def recorded_rulebooks(cluster: Cluster, layout: Layout) -> dict[str, str]:
    """The overrides of each rulebook, by id. The last is the one in force."""
    found: dict[str, str] = {}
    async for records in cluster.read_all(layout.partitions(RULEBOOKS_TOPIC)[0]):
        for record in records:
            found.pop(record.key.decode(), None)
            found[record.key.decode()] = record.value.decode()
    return found
