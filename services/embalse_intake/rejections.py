"""Publishes each rejection once, however often its input is sent."""

from embalse.facts.record import Record
from embalse.results.rejection import Rejection
from embalse.runtime.processor import Context
from embalse.runtime.tables import own_table

REJECTED = own_table("rejected", bool)


def reject(context: Context, record: Record, reason: str, field: str | None = None) -> None:
    rejection = Rejection.of(record, reason, field)
    group = rejection.id[:2]
    if not context.get(REJECTED, group, rejection.id):
        context.put(REJECTED, group, rejection.id, True)
        context.out.reject(rejection)
