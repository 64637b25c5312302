"""What all the shards of one process share."""

from dataclasses import dataclass

from embalse.engine.shard import Outlet, Shard
from embalse.rules import Rulebook
from embalse.store.keyspace import Store
from embalse.transport.kafka.cluster import Cluster
from embalse.transport.kafka.layout import Layout, Place


@dataclass(frozen=True)
class WorkerContext:
    store: Store
    cluster: Cluster
    layout: Layout
    rulebook: Rulebook

    def shard(self, place: Place, outlet: Outlet, commits: int | None) -> Shard:
        """Raises FencedError unless the shard has made just that many commits."""
        topology, processor = self.layout.topology, place.processor
        return Shard(
            self.store, topology, processor, place.shard, self.rulebook, outlet, commits=commits
        )
