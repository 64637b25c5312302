"""Advice on topics that would lose acknowledged records with one broker, and need not."""

from collections.abc import Iterator, Mapping

MIN_IN_SYNC = "min.insync.replicas"
UNCLEAN_ELECTIONS = "unclean.leader.election.enable"
SAFE_REPLICAS = 3
_NAMED = 3


def replication_advice(
    brokers: int, replicas: Mapping[str, int], configs: Mapping[str, Mapping[str, str]]
) -> Iterator[str]:
    """One line for each weakness. With two brokers, asking for two in sync would stop at a loss."""
    if brokers < 2:
        return
    best = min(brokers, SAFE_REPLICAS)
    copied = [topic for topic, count in replicas.items() if count > 1]

    def having(name: str, value: str) -> list[str]:
        return [topic for topic in copied if configs.get(topic, {}).get(name) == value]

    if single := [topic for topic, count in replicas.items() if count == 1]:
        yield (
            f"{_have(single)} one replica on a cluster of {brokers} brokers, and would be lost "
            f"with one disk: reassign the partitions to {best} replicas"
        )
    if best == SAFE_REPLICAS and (alone := having(MIN_IN_SYNC, "1")):
        yield (
            f"{_have(alone)} {MIN_IN_SYNC}=1, so an acknowledged record may be on one broker "
            f"only: set it to 2, with {best} replicas"
        )
    if unclean := having(UNCLEAN_ELECTIONS, "true"):
        yield (
            f"{_have(unclean)} {UNCLEAN_ELECTIONS}=true, so a replica that lacks acknowledged "
            "records may lead: set it to false"
        )


def _have(topics: list[str]) -> str:
    named = ", ".join(sorted(topics)[:_NAMED])
    if len(topics) > _NAMED:
        return f"{named} and {len(topics) - _NAMED} more have"
    return f"{named} {'has' if len(topics) == 1 else 'have'}"
