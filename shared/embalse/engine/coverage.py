"""The days for which each subject has facts of each kind. Precedence keeps it."""

from collections.abc import Sequence
from functools import cache
from itertools import product

import msgspec

from embalse.engine.routes import PRECEDENCE, shard_id
from embalse.engine.tables import Input, own_table
from embalse.facts.catalog import fact_kinds
from embalse.rules.calendar import Days
from embalse.store.keyspace import Store

COVERAGE = Input("coverage", msgspec.json.Decoder(Days).decode, ("kind", "subject"), "kind")
"""A market-wide kind has the one subject "". A held fact counts: it was sent."""


DAYS = own_table("days", Days)
"""Precedence's own copy, by kind and subject."""


def stored_days(store: Store, kinds: Sequence[str]) -> dict[str, dict[str, int]]:
    """For each kind, the days of each subject that has any, as bits. It takes one round trip."""
    shards = [shard_id(PRECEDENCE, partition) for partition in range(store.partitions())]
    places = list(product(kinds, shards))
    with store.redis.pipeline(transaction=False) as reads:
        for kind, shard in places:
            reads.hgetall(store.group(shard, DAYS.name, kind))
        replies = reads.execute()
    found: dict[str, dict[str, int]] = {kind: {} for kind in kinds}
    for (kind, _), rows in zip(places, replies, strict=True):
        days = ((subject.decode(), DAYS.decode(row).bits) for subject, row in rows.items())
        found[kind] |= {subject: bits for subject, bits in days if bits}
    return found


@cache
def dated_kinds() -> dict[str, int]:
    """The kinds that are keyed by day, each with the place of the day in its key."""
    return {
        kind: model.KEY.index("day") for kind, model in fact_kinds().items() if "day" in model.KEY
    }
