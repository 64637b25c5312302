"""What an operator does to a Kafka deployment while no worker needs to be running."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from embalse.engine.topology import topology
from embalse.rules import Rulebook
from embalse.settings import Settings
from embalse.store.connection import open_store
from embalse.transport.kafka import loops, topics
from embalse.transport.kafka.cluster import Cluster, open_cluster
from embalse.transport.kafka.connection import client_options
from embalse.transport.kafka.layout import Layout
from embalse.transport.kafka.rebuild.replay import Outcome, Rebuild

T = TypeVar("T")


def create(settings: Settings, partitions: int | None, replicas: int | None) -> topics.Outcome:
    return _on_kafka(
        settings, lambda kafka, layout: topics.create_topics(kafka, layout, partitions, replicas)
    )


def rebuild(settings: Settings, rulebook: Rulebook | None, say: Callable[[str], None]) -> Outcome:
    with open_store(settings) as store:
        return _on_kafka(
            settings,
            lambda kafka, layout: Rebuild(store, kafka, layout, say).run(rulebook),
        )


def _on_kafka(settings: Settings, work: Callable[[Cluster, Layout], Awaitable[T]]) -> T:
    async def connected() -> T:
        async with open_cluster(client_options(settings)) as cluster:
            return await work(cluster, Layout(settings.prefix, topology()))

    return loops.run(connected())
