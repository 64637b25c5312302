"""Event loops that end when told to, whatever the libraries left running on them."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

import uvloop
from aiokafka.errors import KafkaError

from embalse.store.keyspace import UnavailableError

T = TypeVar("T")


def run(main: Coroutine[Any, Any, T]) -> T:
    loop = uvloop.new_event_loop()
    loop.set_exception_handler(_report)
    asyncio.set_event_loop(loop)
    try:
        return loop.run_until_complete(main)
    finally:
        loop.run_until_complete(_cancel_others())
        asyncio.set_event_loop(None)
        loop.close()


def _report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A client's failure lands in every future that it had out. One of them has told of it."""
    if not isinstance(context.get("exception"), KafkaError | UnavailableError):
        loop.default_exception_handler(context)


async def _cancel_others() -> None:
    """Some tasks of Faust and aiokafka outlive one cancellation, which hangs `asyncio.run`."""
    for _ in range(20):
        others = asyncio.all_tasks() - {asyncio.current_task()}
        if not others:
            return
        for task in others:
            task.cancel()
        await asyncio.wait(others, timeout=0.1)
