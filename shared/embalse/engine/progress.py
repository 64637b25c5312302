"""How long work tells a person what it is doing."""

from collections.abc import Iterable, Iterator, Sequence

from embalse.engine.system import ShardStatus
from embalse.facts.record import Record


class Progress:
    """This one says nothing."""

    def say(self, text: str) -> None:
        """What is being done now. The next replaces it."""

    def tell(self, text: str) -> None:
        """A remark that is to stay in sight."""

    def reading(self, records: Iterable[Record]) -> Iterator[Record]:
        for count, record in enumerate(records, start=1):
            if count % 2000 == 0:
                self.say(f"Reading: {count:,} facts")
            yield record

    def settling(self, shards: Sequence[ShardStatus]) -> None:
        behind = next((shard for shard in shards if shard.backlog), None)
        if behind:
            self.say(f"Settling {behind.processor}: {behind.backlog:,} left")
