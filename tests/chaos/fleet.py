"""The worker processes of a chaos run."""

import multiprocessing
import os
import signal
from dataclasses import dataclass

import httpx

from tests.chaos import worker
from tests.support.kafka import PATIENCE_SECONDS, SERVICES
from tools.stack.command import free_port

# Forking from a process that has done the imports makes a start cost next to nothing.
_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(
    ["embalse.transport.kafka.worker.process", "embalse_cli.processes.run", "tests.chaos.worker"]
)

SIZES = dict.fromkeys(SERVICES, 2) | {"outage": 3}
"""Three outage workers, and a standby for each market-wide service."""


@dataclass(eq=False)
class Process:
    service: str
    port: int
    handle: multiprocessing.Process

    def signal(self, number):
        os.kill(self.handle.pid, number)


class Fleet:
    def __init__(self, settings, folder):
        self.settings, self.folder = settings, folder
        self.processes = []
        self._http = httpx.Client(trust_env=False, timeout=30)

    def __enter__(self):
        self.fill()
        return self

    def __exit__(self, *error):
        for process in self.processes[:]:
            self.kill(process)
        self._http.close()

    def of(self, service):
        return [process for process in self.processes if process.service == service]

    def with_pid(self, pid):
        return next(process for process in self.processes if process.handle.pid == pid)

    def fill(self):
        for service, size in SIZES.items():
            while len(self.of(service)) < size:
                self.add(service)

    def add(self, service):
        port = free_port()
        arguments = service, port, self.settings, self.folder
        handle = _forks.Process(target=worker.run, args=arguments)
        handle.start()
        self.processes.append(Process(service, port, handle))

    def kill(self, process):
        self.processes.remove(process)
        process.handle.kill()
        process.handle.join()

    def retire(self, *processes):
        """SIGTERM must end a worker with status 0, whatever else is going on."""
        for process in processes:
            process.signal(signal.SIGTERM)
        for process in processes:
            process.handle.join(PATIENCE_SECONDS)
            assert process.handle.exitcode == 0, self._story(process)
            self.processes.remove(process)

    def check_alive(self):
        for process in self.processes:
            assert process.handle.is_alive(), self._story(process)

    def probe(self, process, path):
        try:
            return self._http.get(f"http://127.0.0.1:{process.port}{path}").is_success
        except httpx.TransportError:
            return False

    def all_ready(self):
        self.check_alive()
        return all(self.probe(process, "/readyz") for process in self.processes)

    def _story(self, process):
        last = (self.folder / f"{process.service}.log").read_text().splitlines()[-15:]
        return f"{process.service} has exit status {process.handle.exitcode}:\n" + "\n".join(last)
