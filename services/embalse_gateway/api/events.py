"""The event stream: what changed, as soon as it is committed."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AbstractContextManager
from typing import Annotated

import msgspec
from fastapi import APIRouter, Header, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from redis import RedisError
from starlette.types import Receive, Scope, Send

from embalse.audit.visibility import Viewer
from embalse.errors import EmbalseError
from embalse_gateway.dependencies import STRICT_QUERY, Credentials, CurrentSystem, Reader, identify
from embalse_gateway.errors import ApiError, documented
from embalse_gateway.streams import ChangesLostError, Streams, changes_after, latest_position

router = APIRouter(tags=["events"], dependencies=[STRICT_QUERY])

POLL_SECONDS = 0.1
KEEP_ALIVE_SECONDS = 15


class EventStream(StreamingResponse):
    media_type = "text/event-stream"

    place: AbstractContextManager[None]
    """Held for as long as the response is being sent, however that ends."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.place:
            await super().__call__(scope, receive, send)


@router.get(
    "/events", summary="Follow the changes", response_class=EventStream, responses=documented(429)
)
async def events(
    request: Request,
    system: CurrentSystem,
    caller: Reader,
    credentials: Credentials,
    last_event_id: Annotated[str | None, Header(pattern=r"^[0-9]{1,18}-[0-9]{1,18}$")] = None,
) -> EventStream:
    """Server-sent events, starting with `ready`.

    A `change` is a list of `{"kind", "keys", "complete"}`. `kind` is a result's, `journal` or
    `rejected`. When `complete` is false, more changed than `keys` lists: query that kind again.
    `reset` says that changes were missed since `Last-Event-ID`: query everything again.
    """
    books = system.books
    streams: Streams = request.app.state.streams
    start = last_event_id or await run_in_threadpool(latest_position, books)

    def read(position: str) -> tuple[str, str]:
        try:
            commits = changes_after(books, Viewer(system.store, caller.agent), position)
        except ChangesLostError:
            position = latest_position(books)
            return position, _event("reset", position, {})
        text = "".join(_event("change", at, changes) for at, changes in commits if changes)
        return commits[-1][0] if commits else position, text

    async def stream() -> AsyncIterator[str]:
        position, spoke = start, time.monotonic()
        yield _event("ready", position, {})
        try:
            # A stream outlives its request, so its token is checked for as long as it is open.
            while not streams.stop.is_set() and await identify(request, credentials) == caller:
                position, text = await run_in_threadpool(read, position)
                if text or time.monotonic() - spoke > KEEP_ALIVE_SECONDS:
                    yield text or ":\n\n"
                    spoke = time.monotonic()
                await asyncio.sleep(POLL_SECONDS)
        except (ApiError, EmbalseError, RedisError):
            # The status line is long gone. The client reconnects, and is told why then.
            return

    response = EventStream(stream(), headers={"X-Accel-Buffering": "no"})
    response.place = streams.place(caller)
    return response


def _event(name: str, position: str, data: object) -> str:
    return f"event: {name}\nid: {position}\ndata: {msgspec.json.encode(data).decode()}\n\n"
