"""The limit: aiokafka that only consumes and validates. It keeps nothing and promises nothing."""

import json
from decimal import Decimal
from typing import Any

import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

from benchmarks.peers import job
from embalse.facts import parse_fact


async def main() -> None:
    consumer = AIOKafkaConsumer(
        *job.INPUTS,
        bootstrap_servers=job.BROKER,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
    )
    total = Decimal(0)
    async with consumer, AIOKafkaProducer(bootstrap_servers=job.BROKER) as producer:
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    fact: Any = parse_fact(record.value)
                    total += getattr(fact, fact.VALUE)
                await producer.send(
                    job.OUTPUT, json.dumps({"total": str(total)}).encode(), b"total"
                )


uvloop.run(main())
