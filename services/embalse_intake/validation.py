"""Checks the records of the public topics, and sends each fact to its subject's shard.

Producers may use any key, and their libraries partition the same key differently, so the
partition that a record came in on says nothing about its subject.
"""

from collections.abc import Sequence

import msgspec

from embalse.facts.claims import claim_of, key_of
from embalse.facts.parse import BadFactError, check_fact, decode_json
from embalse.facts.record import Record
from embalse.runtime.fact_store import place
from embalse.runtime.processor import Context, Processor
from embalse.runtime.topology import INTAKE, PRECEDENCE, partition_of
from embalse_intake.rejections import reject

_encode = msgspec.json.Encoder().encode


class Validation(Processor):
    def __init__(self) -> None:
        super().__init__(INTAKE, [])

    def absorb(self, context: Context, items: Sequence[Record]) -> None:
        send, partitions = context.out.send, context.out.partitions
        for record in items:
            if record.refusal is not None:
                reject(context, record, record.refusal)
                continue
            try:
                fact = check_fact(decode_json(record.value))
            except BadFactError as error:
                reject(context, record, str(error), error.field)
                continue
            subject, rest = place(fact.kind, key_of(fact))
            claim = _encode(claim_of(fact, record.source))
            # The original goes along, since a conflict is only found further on.
            item = fact.kind, subject, rest, claim, record.value
            send(PRECEDENCE, partition_of(subject, partitions), item)
