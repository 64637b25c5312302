"""Intake in a process of its own, for `run all`: it has more work than the rest together.

The parent answers the probes for both, so the child reports its health and its timings.
"""

import gc
import os
from collections import deque
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from threading import Event
from typing import NamedTuple

from embalse.batches import collect_seldom, switch_often
from embalse.engine.routes import INTAKE
from embalse.engine.topology import topology
from embalse.errors import EmbalseError
from embalse.rules import Rulebook
from embalse.settings import kafka_settings
from embalse.telemetry import metrics
from embalse.telemetry.health import Health
from embalse.telemetry.logging import configure_logging
from embalse.transport.child_process import ChildProcess, parent_pipe
from embalse_cli import failures
from embalse_cli.processes.signals import stop_on_signals

_REPORT_SECONDS = 0.2
_STOP = None


class _Report(NamedTuple):
    health: Health
    timings: list[metrics.Timing]
    has_ended: bool
    failure: str | None


def run_intake(rulebook: Rulebook, stop: Event, others: Health, joint: Health) -> None:
    """Until told to stop. Meanwhile `joint` is the health of intake and the `others` together."""
    report, is_told = _Report(Health(), [], False, None), False
    with closing(ChildProcess(__name__, quiet=False)) as child:
        try:
            child.pipe.send(rulebook.overrides)
            while not report.has_ended:
                if stop.is_set() and not is_told:
                    is_told = True
                    child.pipe.send(_STOP)
                if child.pipe.poll(_REPORT_SECONDS):
                    report = _Report(*child.pipe.recv())
                    for timing in report.timings:
                        metrics.observe(timing)
                joint.join(report.health, others)
        except (EOFError, OSError):
            status = child.process.wait()
            # A signal sent to both may reach the child before it can handle one.
            if not stop.wait(_REPORT_SECONDS):
                raise EmbalseError(f"intake's process has ended: exit status {status}") from None
    if report.failure:
        raise EmbalseError(report.failure)


def _work(overrides: str, health: Health, stop: Event) -> None:
    from embalse.transport.kafka.system import open_kafka_system
    from embalse.transport.kafka.worker.process import Worker

    settings = kafka_settings("run")
    with open_kafka_system(settings, topology(), prepared=False) as system:
        worker = Worker(settings, system.store, topology(), [INTAKE], Rulebook(overrides), health)
        gc.freeze()
        worker.run(stop)


def _serve(parent: Connection, stop: Event) -> None:
    health, timings = Health(), deque[metrics.Timing]()
    metrics.observers[:] = [timings.append]
    work = ThreadPoolExecutor(1, "worker").submit(_work, parent.recv(), health, stop)
    while True:
        has_ended = bool(wait([work], _REPORT_SECONDS).done)
        error = work.exception() if has_ended else None
        failure = failures.describe(error)[0] if isinstance(error, Exception) else None
        parent.send((health, [timings.popleft() for _ in range(len(timings))], has_ended, failure))
        # After its last report it only waits to be ended, so that the parent can always write.
        while parent.poll(None if has_ended else 0):
            parent.recv()
            stop.set()


def main() -> None:
    stop = stop_on_signals()
    collect_seldom()
    switch_often()
    configure_logging()
    with suppress(EOFError, OSError):
        _serve(parent_pipe(), stop)
    # If the parent was killed, this must not drain and hold its lease as though it were alive.
    os._exit(0)


if __name__ == "__main__":
    main()
