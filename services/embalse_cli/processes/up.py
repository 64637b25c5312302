"""The embedded system and its gateway in one process, until a signal ends it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

from redis import RedisError

from embalse.engine.system import System
from embalse.engine.topology import topology
from embalse.errors import EmbalseError
from embalse.rules import Rulebook
from embalse.telemetry.health import Health
from embalse.transport.embedded.folder import owned_store
from embalse.transport.embedded.pipeline import Pipeline
from embalse.transport.embedded.streams import EmbeddedSystem
from embalse_cli.processes.signals import stop_on_signals
from embalse_cli.terminal.speech import say

Companion = Callable[[System, Event], None]
"""Runs in a thread beside the system. It returns once it is done, or once the event is set."""


def run_embedded(
    folder: Path, rulebook: Rulebook, host: str, port: int, companions: Sequence[Companion] = ()
) -> None:
    stop, health = stop_on_signals(), Health()

    def announce() -> None:
        address = f"[{host}]" if ":" in host else host
        say(f"Embalse is at http://{address}:{port} with its data in {folder}")
        say("Press Ctrl-C to stop it.")

    def gateway(system: System, stop: Event) -> None:
        # Late, so that the pipeline starts while the web framework loads.
        from embalse_gateway.server import serve

        serve(system, host=host, port=port, stop=stop, health=health, on_listening=announce)

    try:
        with owned_store(folder) as store, ThreadPoolExecutor() as threads:
            pipeline = Pipeline(store, topology(), rulebook)
            system = EmbeddedSystem(store, topology())
            running = [threads.submit(run, system, stop) for run in (gateway, *companions)]
            for future in running:
                future.add_done_callback(lambda done: stop.set() if done.exception() else None)
            try:
                pipeline.run(stop, health)
            finally:
                stop.set()
            for future in running:
                future.result()
    except RedisError as error:
        raise EmbalseError(
            f"the embedded Redis server failed ({error}); see {folder / 'redis.log'}. "
            "What was acknowledged is on disk, and the next start goes on from there"
        ) from None
