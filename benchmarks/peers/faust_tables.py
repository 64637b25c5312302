"""Plain Faust: one agent and a Table in memory, on uvloop, with raw records. At least once."""

import asyncio
import json
from typing import Any

import faust
import uvloop

from benchmarks.peers import job

asyncio.set_event_loop(uvloop.new_event_loop())
app = faust.App(
    f"{job.PREFIX}.faust",
    broker=f"kafka://{job.BROKER}",
    store="memory://",
    web_enabled=False,
    topic_partitions=job.PARTITIONS,
)
facts = app.topic(*job.INPUTS, value_serializer="raw", key_serializer="raw")
indices = app.topic(job.OUTPUT, value_serializer="raw", key_serializer="raw")
table = app.Table("hours")


class TableState:
    def get(self, key: str) -> Any:
        return table.get(key)

    def set(self, key: str, value: Any) -> None:
        table[key] = value

    def delete(self, key: str) -> None:
        del table[key]


@app.agent(facts)
async def count_hours(stream: Any) -> None:
    state = TableState()
    async for value in stream:
        if index := job.step(value, state):
            await indices.send(key=index["plant"].encode(), value=json.dumps(index).encode())


faust.Worker(app, loglevel="warning", quiet=True).execute_from_commandline()
