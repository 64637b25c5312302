"""Runs services on Kafka and Redis until a signal, with their probes or the gateway."""

import gc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from threading import Event

import structlog
from redis import RedisError

from embalse.batches import switch_often
from embalse.engine.routes import INTAKE
from embalse.engine.topology import topology
from embalse.errors import UsageError, suggestion
from embalse.ingest.overrides import read_rulebook
from embalse.settings import kafka_settings
from embalse.store.keyspace import UnavailableError
from embalse.telemetry.health import Health
from embalse.telemetry.logging import configure_logging
from embalse.transport.child_process import cores
from embalse.transport.kafka.system import KafkaSystem, open_kafka_system
from embalse.transport.kafka.worker.backoff import Backoff, passing
from embalse.transport.probes import serve_probes
from embalse_cli.processes.intake_child import run_intake

GATEWAY, ALL = "gateway", "all"
GATEWAY_PORT = 8080
FIRST_PROBE_PORT = 9460

log = structlog.get_logger()


def run_service(service: str, host: str, port: int | None, rules: Path | None, stop: Event) -> None:
    names = [*topology().services]
    if service not in (*names, GATEWAY, ALL):
        hint = suggestion(service, [*names, GATEWAY, ALL])
        raise UsageError(f"there is no service called {service!r}{hint}")
    if port is None:
        port = FIRST_PROBE_PORT + names.index(service) if service in names else GATEWAY_PORT
    settings, rulebook = kafka_settings("run"), read_rulebook(rules)
    configure_logging()
    switch_often()

    with open_kafka_system(settings, topology(), prepared=False) as system:
        if service == GATEWAY:
            _serve_gateway(system, host, port, stop, None)
            return
        from embalse.transport.kafka.worker.process import Worker

        health, services = Health(), names if service == ALL else [service]
        joint, beside = health, []
        if service == ALL and cores() > 1:
            services.remove(INTAKE)
            joint = Health()
            beside.append(partial(run_intake, rulebook, stop, health, joint))
        worker = Worker(settings, system.store, topology(), services, rulebook, health)
        # A full collection stops every thread, and need not walk the modules.
        gc.freeze()
        if service == ALL:
            gateway = partial(_serve_gateway, system, host, port, stop, joint)
            _together(stop, partial(worker.run, stop), *beside, gateway)
        else:
            with serve_probes(system, services, health, host, port):
                worker.run(stop)
    log.info("stopped")


def _serve_gateway(
    system: KafkaSystem, host: str, port: int, stop: Event, health: Health | None
) -> None:
    from embalse_gateway.server import serve

    backoff = Backoff()
    while not stop.is_set():
        try:
            system.prepare()
        except (UnavailableError, RedisError) as error:
            backoff.wait(passing(error), stop)
        else:
            announce = partial(log.info, "serving", url=f"http://{host}:{port}")
            serve(system, host=host, port=port, stop=stop, health=health, on_listening=announce)
            return


def _together(stop: Event, *parts: Callable[[], None]) -> None:
    """When one part ends, so do the others. The first one's failure is the one raised."""
    with ThreadPoolExecutor(len(parts)) as threads:
        running = [threads.submit(part) for part in parts]
        for part in running:
            part.add_done_callback(lambda _: stop.set())
    for part in running:
        part.result()
