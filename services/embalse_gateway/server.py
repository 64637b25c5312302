"""Puts the gateway's routes together, and runs them on a socket."""

import asyncio
import errno
import socket
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from pkgutil import iter_modules
from threading import Event

import uvicorn
from fastapi import Depends, FastAPI

from embalse.engine.system import System
from embalse.errors import EmbalseError, UsageError
from embalse.telemetry.health import Health
from embalse_gateway import api, console, errors, probes
from embalse_gateway.access import Access, Guard
from embalse_gateway.dependencies import identify
from embalse_gateway.languages import Languages
from embalse_gateway.openapi import describe_kinds
from embalse_gateway.settings import GatewaySettings
from embalse_gateway.streams import Streams
from embalse_gateway.work import Workload

_GRACE_SECONDS = 10

API = "/api/v1"


def create_app(
    system: System, access: Access, stop: Event | None = None, health: Health | None = None
) -> FastAPI:
    app = FastAPI(
        title="Embalse",
        version="1",
        summary="Settlement for Colombia's wholesale electricity market.",
        openapi_url=f"{API}/openapi.json",
        # These two pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.system, app.state.access = system, access
    app.state.streams = Streams(stop or Event())
    app.state.workload = Workload()
    app.add_middleware(Guard, access=access)
    app.add_middleware(Languages)
    errors.install(app)
    for module in iter_modules(api.__path__):
        router = getattr(import_module(f"{api.__name__}.{module.name}"), "router", None)
        if router is not None:
            app.include_router(
                router,
                prefix=API,
                dependencies=[Depends(identify)],
                responses=errors.documented(401, 403, 404, 422, 503),
            )
    app.include_router(probes.router(system, health))
    console.install(app)
    describe_kinds(app)
    return app


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, stop: Event) -> None:
        super().__init__(config)
        self._stop = stop

    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """Signals are the caller's, who has other threads to stop as well."""
        return nullcontext()

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._stop.is_set()


def serve(
    system: System,
    *,
    host: str = "127.0.0.1",
    port: int = 8080,
    stop: Event,
    health: Health | None = None,
    on_listening: Callable[[], None] = lambda: None,
) -> None:
    """Answer requests until `stop` is set, in any thread.

    `health` is that of a worker in this process, for the probes. Raises UsageError for an address
    other than loopback without tokens, and EmbalseError when the port cannot be had.
    """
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
