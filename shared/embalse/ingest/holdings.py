"""What a reading has to know of the system that its facts are going to."""

from collections.abc import Iterable, Mapping, Sequence

from embalse.facts.editions import Edition


class Holdings:
    """This one holds nothing, as for `settle` and `convert`."""

    remembers = False

    def registry(self, kind: str) -> Iterable[tuple[str, Edition]]:
        """Every edition about a plant, or about a reservoir, with its key."""
        return ()

    def has_demand(self, day: str, of_system: bool) -> bool:
        """Whether it holds the demand of the whole system for a day, or that of any agent."""
        return False

    def editions(self, kind: str, keys: Sequence[str]) -> list[list[Edition]]:
        """The editions on each of some keys, in order of arrival."""
        return [[] for _ in keys]

    def recall(self, keys: Sequence[str]) -> list[bytes | None]:
        """What `remember` was told of earlier downloads."""
        return [None] * len(keys)

    def remember(self, entries: Mapping[str, bytes]) -> None:
        pass

    def forget(self, keys: Sequence[str]) -> None:
        pass
