"""The Redis store: the name of every key, and what holds for the store as a whole."""

from collections.abc import Collection
from typing import Any

from redis import Redis

from embalse.errors import EmbalseError
from embalse.rules import Rulebook

FORMAT_VERSION = 2

Command = tuple[Any, ...]
"""One Redis command with its arguments."""


class StoreError(EmbalseError):
    """The store cannot be used as it is. Retrying will not help."""


class UnavailableError(EmbalseError):
    """Kafka or Redis does not answer. It may later."""


class Store:
    """One deployment's keys in one Redis. Users' text only ever comes last in a key's name."""

    def __init__(self, redis: Redis, prefix: str = "embalse") -> None:
        # redis-py types every reply as "this, or an awaitable of it".
        self.redis: Any = redis
        self.prefix = prefix
        self.meta = f"{prefix}:meta"
        """Hash: `format`, `partitions`, and `rulebook`, the id of the rules in force.

        It also has `rebuilding` from the start of a rebuild until its end.
        """
        self.services = f"{prefix}:services"
        """Set: the services that have worked on the store."""
        self.rulebooks = f"{prefix}:rulebooks"
        """Hash: the overrides of each rulebook that has been in force, by id."""
        self.counts = f"{prefix}:counts"
        """Hash: how many results there are of each `kind:status`."""
        self.changes = f"{prefix}:changes"
        """Capped stream: what each commit published, for live views."""
        self.journal = f"{prefix}:journal"
        """List: the entries. Sequence number n is at index n - 1."""
        self.rejections = f"{prefix}:rejections"
        """List: the rejections, oldest first."""
        self.freshness = f"{prefix}:freshness"
        """Sorted set: each kind of fact, scored by the ordinal of its latest day."""
        self.outranked = f"{prefix}:outranked"
        """Capped stream: word of the facts that arrived below a higher rank, for their senders."""
        self.sent = f"{prefix}:sent"
        """Hash: for each shard, the last commit that left its outbox for Kafka."""
        self.leases = f"{prefix}:leases"
        """Sorted set: the live Kafka workers, scored by when each one's lease ends."""

    def shard(self, shard_id: str) -> str:
        """Hash: a shard's `position`, its number of `commits`, and its `rulebook`."""
        return f"{self.prefix}:shard:{shard_id}"

    def stale(self, shard_id: str) -> str:
        """Hash: the jobs that a shard still has to run."""
        return f"{self.prefix}:stale:{shard_id}"

    def outbox(self, shard_id: str) -> str:
        """Hash: by commit number, the records that a shard may not have sent to Kafka yet."""
        return f"{self.prefix}:outbox:{shard_id}"

    def group(self, shard_id: str, table: str, group: str) -> str:
        """Hash: the rows of one group of a shard's table."""
        return f"{self.prefix}:state:{shard_id}:{table}:{group}"

    def groups(self, shard_id: str, table: str) -> str:
        """Set: the groups that a shard's table has ever had."""
        return f"{self.prefix}:groups:{shard_id}:{table}"

    def results(self, kind: str) -> str:
        """Hash: the last published revision of each key, void ones included."""
        return f"{self.prefix}:results:{kind}"

    def index(self, kind: str, first_field: str) -> str:
        """Sorted set, by text: the keys of current results, with one field moved to the front."""
        return f"{self.prefix}:index:{kind}:{first_field}"

    def journal_index(self, name: str, value: str) -> str:
        """Sorted set: the sequence numbers of the entries with one account, month, and so on."""
        return f"{self.prefix}:journal:{name}:{value}"

    def initialise(self, partitions: int, services: Collection[str]) -> None:
        """Stamp a store with this format, and refuse one that this release cannot use.

        Each shard of format 1 migrates when it is next opened: see `Processor.refresh`.
        """
        self.check_format()
        self.check_services(services)
        with self.redis.pipeline() as transaction:
            transaction.hset(self.meta, "format", FORMAT_VERSION)
            transaction.hsetnx(self.meta, "partitions", partitions)
            transaction.sadd(self.services, *services)
            transaction.execute()

    def check_services(self, installed: Collection[str]) -> None:
        if lost := {name.decode() for name in self.redis.smembers(self.services)} - {*installed}:
            raise StoreError(
                f"the store holds the work of the service {min(lost)}, which is not installed: "
                f"install it, or give it up by removing its name from the Redis set {self.services}"
            )

    def check_format(self) -> None:
        found = self.redis.hget(self.meta, "format")
        if found is not None and int(found) > FORMAT_VERSION:
            raise StoreError(
                f"the store has format version {int(found)}, and this release reads up to "
                f"{FORMAT_VERSION}: upgrade Embalse"
            )

    def partitions(self) -> int:
        """How many shards each per-plant processor has."""
        return int(self.redis.hget(self.meta, "partitions") or 1)

    def adopt(self, rulebook: Rulebook) -> None:
        """Put a rulebook in force. From then on, workers that hold another cannot commit."""
        if self.redis.hget(self.meta, "rulebook") != rulebook.id.encode():
            with self.redis.pipeline() as transaction:
                transaction.hset(self.rulebooks, rulebook.id, rulebook.overrides)
                transaction.hset(self.meta, "rulebook", rulebook.id)
                transaction.execute()

    def rulebook(self, rulebook_id: str | None = None) -> Rulebook:
        """A rulebook that has been in force here; by default, the one in force now."""
        wanted = rulebook_id or self.redis.hget(self.meta, "rulebook")
        overrides = self.redis.hget(self.rulebooks, wanted) if wanted else None
        return Rulebook((overrides or b"").decode())
