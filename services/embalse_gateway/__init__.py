"""The gateway: the API, the event stream and the dashboard."""

from collections.abc import Callable
from threading import Event
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from embalse.engine.system import System
    from embalse.telemetry.health import Health


def serve(
    system: "System",
    *,
    host: str = "127.0.0.1",
    port: int = 8080,
    stop: Event,
    health: "Health | None" = None,
    on_listening: Callable[[], None] = lambda: None,
) -> None:
    """Answer requests until `stop` is set, in any thread.

    `health` is that of a worker in this process, for the probes. Raises UsageError for an address
    other than loopback without tokens, and EmbalseError when the port cannot be had.
    """
    from embalse_gateway.server import run

    run(system, host, port, stop, health, on_listening)
