"""Publishes each rejection once, however often its input is sent."""

from embalse.engine.processor import Context
from embalse.engine.tables import own_table
from embalse.facts.record import Record
from embalse.results.rejection import Rejection

REJECTED = own_table("rejected", bool)


def reject(context: Context, record: Record, reason: str, field: str | None = None) -> None:
    rejection = Rejection.of(record, reason, field)
    group = rejection.id[:2]
    if not context.get(REJECTED, group, rejection.id):
        context.put(REJECTED, group, rejection.id, True)
        context.out.reject(rejection)
