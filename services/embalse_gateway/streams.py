"""Keeps the number of open event streams bounded."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

from embalse_gateway.access import Caller
from embalse_gateway.errors import ApiError

MAX_STREAMS = 64
MAX_STREAMS_PER_AGENT = 8
STREAMS_KEPT_FOR_OPERATORS = 8


class Streams:
    """Used only from the event loop."""

    def __init__(self, stop: Event) -> None:
        self.stop = stop
        """Streams never end by themselves, so each one watches this."""
        self._open: Counter[str | None] = Counter()

    @contextmanager
    def place(self, caller: Caller) -> Iterator[None]:
        agent = caller.agent
        if agent is not None and self._open[agent] >= MAX_STREAMS_PER_AGENT:
            raise ApiError(429, f"the limit is {MAX_STREAMS_PER_AGENT} open streams for an agent")
        most = MAX_STREAMS - (0 if agent is None else STREAMS_KEPT_FOR_OPERATORS)
        if self._open.total() >= most:
            raise ApiError(429, f"the gateway is at its limit of {most} open streams")
        self._open[agent] += 1
        try:
            yield
        finally:
            self._open[agent] -= 1
