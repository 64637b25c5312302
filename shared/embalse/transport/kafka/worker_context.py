"""What all the shards of one process share."""

from dataclasses import dataclass

from embalse.rules import Rulebook
from embalse.runtime.kafka.cluster import Cluster
from embalse.runtime.kafka.layout import Layout, Place
from embalse.runtime.shard import Outlet, Shard
from embalse.runtime.store import Store


@dataclass(frozen=True)
class Site:
    store: Store
    cluster: Cluster
    layout: Layout
    rulebook: Rulebook

    def shard(self, place: Place, outlet: Outlet, commits: int) -> Shard:
        """Raises FencedError unless the shard has made just that many commits."""
        topology, processor = self.layout.topology, place.processor
        return Shard(
            self.store, topology, processor, place.shard, self.rulebook, outlet, commits=commits
        )
