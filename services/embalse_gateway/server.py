"""Runs the gateway on a socket."""

import asyncio
import errno
import socket
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from threading import Event

import uvicorn

from embalse.engine.system import System
from embalse.errors import EmbalseError, UsageError
from embalse.telemetry.health import Health
from embalse_gateway.access import Access
from embalse_gateway.app import create_app
from embalse_gateway.settings import GatewaySettings

_GRACE_SECONDS = 10


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, stop: Event) -> None:
        super().__init__(config)
        self._stop = stop

    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """Signals are the caller's, who has other threads to stop as well."""
        return nullcontext()

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._stop.is_set()


def run(
    system: System,
    host: str,
    port: int,
    stop: Event,
    health: Health | None,
    on_listening: Callable[[], None],
) -> None:
    access = Access(GatewaySettings(), host)
    with _listen(host, port) as listener:
        config = uvicorn.Config(
            create_app(system, access, stop, health),
            log_config=None,
            log_level="warning",
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        on_listening()
        asyncio.run(_Server(config, stop).serve([listener]))


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise UsageError(f"the port must be from 0 to 65535, not {port}")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise EmbalseError(f"port {port} is in use: choose another with --port") from None
        raise EmbalseError(f"cannot listen on {host}:{port}: {error.strerror}") from None
    # Connections inherit it. asyncio sets it only on sockets whose protocol was given as TCP.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
