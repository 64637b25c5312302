"""`embalse`, with the accidents that leave a store as no calm run would.

    python hindered.py defect ARGUMENT...            A rule raises, on 30,000 kWh of losses
    python hindered.py unsent:SHARD ARGUMENT...      Kafka never gets those shards' records
    python hindered.py unanswered:SHARD ARGUMENT...  Kafka commits them, and never says so

It runs under the release, and touches only a public rule and the Kafka client.
"""

import asyncio
import socket
import sys
from importlib.metadata import entry_points

from aiokafka import AIOKafkaProducer

from embalse.rules import losses


def lay_defect():
    excess = losses.excess_losses_kwh

    def defective(losses_kwh, *others):
        if losses_kwh == 30_000:
            raise ArithmeticError("a defect")
        return excess(losses_kwh, *others)

    losses.excess_losses_kwh = defective


def hold_up(shard, *, sent):
    send, commit = AIOKafkaProducer.send_batch, AIOKafkaProducer.commit_transaction
    carrying = set()

    async def held_send(producer, *arguments, **options):
        if producer._txn_manager and shard in (producer._txn_manager.transactional_id or ""):
            carrying.add(producer)
            if not sent:
                await asyncio.Event().wait()
        return await send(producer, *arguments, **options)

    async def held_commit(producer):
        await commit(producer)
        if producer in carrying:
            await asyncio.Event().wait()

    AIOKafkaProducer.send_batch, AIOKafkaProducer.commit_transaction = held_send, held_commit


if __name__ == "__main__":
    # A worker that is killed leaves its host's name in its lease.
    socket.gethostname = lambda: "worker"
    accident, _, shard = sys.argv.pop(1).partition(":")
    if accident == "defect":
        lay_defect()
    else:
        hold_up(shard, sent={"unsent": False, "unanswered": True}[accident])
    entry_points(group="console_scripts")["embalse"].load()()
