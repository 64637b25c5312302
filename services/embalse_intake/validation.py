"""Checks the records of the public topics, and sends each fact to its subject's shard.

Producers may use any key, and their libraries partition the same key differently, so the
partition that a record came in on says nothing about its subject.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import msgspec
import structlog

from embalse.engine.processor import Context, Processor
from embalse.engine.routes import INTAKE, PRECEDENCE, partition_of
from embalse.facts.parse import BadFactError
from embalse.facts.record import Record
from embalse_intake.reader import Address, EditionReader
from embalse_intake.rejections import reject

_ITEM_BYTES = 64 * 1024
_WHOLE = (slice(None),)

_encode = msgspec.json.Encoder().encode

log = structlog.get_logger()


class Validation(Processor):
    def __init__(self) -> None:
        super().__init__(INTAKE, [])

    def absorb(self, context: Context, items: Sequence[Record]) -> None:
        if "reader" not in context.memo:
            context.memo["reader"] = EditionReader()
        read = context.memo["reader"].read
        # The original goes along, since a conflict is only found further on.
        by_key: dict[Address, tuple[list[bytes], list[bytes]]] = defaultdict(lambda: ([], []))
        for record in items:
            if record.refusal is not None:
                reject(context, record, record.refusal)
                continue
            try:
                address, edition = read(record)
            except BadFactError as error:
                reject(context, record, str(error), error.field)
                continue
            except Exception as error:
                # Left on the log, it would stop every worker that came to it.
                log.exception("a record could not be checked", source=str(record.source))
                reject(
                    context, record, f"a defect in Embalse kept it from being checked: {error!a}"
                )
                continue
            editions, originals = by_key[address]
            editions.append(_encode(edition))
            originals.append(record.value)

        send, partitions = context.out.send, context.out.partitions
        for (kind, subject, rest), (editions, originals) in by_key.items():
            for part in _parts(originals):
                item = kind, subject, rest, b"[%b]" % b",".join(editions[part]), originals[part]
                send(PRECEDENCE, partition_of(subject, partitions), item)


def _parts(originals: list[bytes]) -> Iterable[slice]:
    """A key's facts travel together, unless they would make too large a record."""
    if len(originals) == 1:
        return _WHOLE
    step = max(1, _ITEM_BYTES // (max(map(len, originals)) + 256))
    return (slice(start, start + step) for start in range(0, len(originals), step))
