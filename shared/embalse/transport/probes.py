"""/metrics, /healthz and /readyz: the answers, and a small server for a worker to give them."""

import socket
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import chain
from socketserver import TCPServer
from threading import Lock, Thread
from typing import Generic, NamedTuple, TypeVar

import structlog
from prometheus_client import REGISTRY, generate_latest
from prometheus_client.core import Metric

from embalse.engine.routes import shard_id
from embalse.engine.system import Soundness, System
from embalse.errors import EmbalseError
from embalse.telemetry.health import Health
from embalse.telemetry.metrics import BATCH_SECONDS
from embalse.transport.embedded.streams import EmbeddedSystem
from embalse.transport.gauges import FIGURES, backlog, gauge, replication

PATHS = ("/metrics", "/healthz", "/readyz")
STALLED_SECONDS = 120
"""How long a worker's loop may go without a turn before it counts as hung."""
PATIENCE_SECONDS = 4
"""How long an answer waits for one read. A scrape makes two, and Prometheus allows it ten."""
GATEWAY = "gateway"
_NOT_COMPARED = "this Redis could not be compared with Kafka yet: `embalse status` says why"

T = TypeVar("T")

log = structlog.get_logger()


class Answer(NamedTuple):
    status: int
    body: bytes
    content_type: str = "text/plain; charset=utf-8"


class _Reading(Generic[T]):
    """A read that may hang with its server. Callers share the one in flight, and give up on it."""

    def __init__(self, name: str, read: Callable[[], T]) -> None:
        self.name = name
        self._read = read
        self._lock = Lock()
        self._thread: Thread | None = None
        self._value: T | None = None

    def get(self) -> T | None:
        with self._lock:
            if self._thread is None or not self._thread.is_alive():
                self._thread = Thread(target=self._run, name=f"read-{self.name}", daemon=True)
                self._thread.start()
            thread = self._thread
        thread.join(PATIENCE_SECONDS)
        return None if thread.is_alive() else self._value

    def _run(self) -> None:
        try:
            self._value = self._read()
        except Exception as error:
            # Whatever went wrong, the probes must go on answering: that is how it gets noticed.
            self._value = None
            log.warning("probe read failed", source=self.name, error=repr(error))


class Probes:
    """The answers for one process, whatever serves them. Each may block for a few seconds.

    `health` is that of the worker in this process; the gateway alone has none.
    """

    def __init__(
        self, system: System, services: Sequence[str], health: Health | None = None
    ) -> None:
        self._system = system
        self._health = health
        self._processors = {
            service: [processor.name for processor in system.topology.services.get(service, ())]
            for service in services
        }
        for name in chain(*self._processors.values()):
            # rate() misses the first batches of a series that did not start at zero.
            BATCH_SECONDS.labels(name, "absorb")
            BATCH_SECONDS.labels(name, "recompute")
        self._redis = _Reading("redis", self._ask_redis)
        self._readings = [
            _Reading("backlog", lambda: list(backlog(system, services))),
            _Reading("figures", lambda: list(self._figures())),
        ]

    def answer(self, path: str) -> Answer:
        if path == "/metrics":
            body = generate_latest(REGISTRY) + generate_latest(self)
            return Answer(200, body, "text/plain; version=0.0.4; charset=utf-8")
        if path not in PATHS:
            return Answer(404, f"not found: try {', '.join(PATHS)}\n".encode())
        trouble = self._stalled() if path == "/healthz" else self._not_ready(self._redis.get())
        return Answer(503 if trouble else 200, f"{trouble or 'ok'}\n".encode())

    def collect(self) -> Iterable[Metric]:
        read = {reading.name: reading.get() for reading in self._readings}
        for families in read.values():
            yield from families or ()
        yield gauge(
            "scrape_read_success",
            "Whether this scrape could read the backlog, and the market's figures.",
            ["source"],
            ((name, families is not None) for name, families in read.items()),
        )
        soundness = None if read["figures"] is None else self._redis.get()
        ready = not self._not_ready(soundness)
        judged = soundness and soundness.compared and GATEWAY in self._processors
        yield gauge(
            "store_sound",
            "Whether Redis has all that was published to Kafka.",
            [],
            [(not soundness.loss,)] if soundness and judged else [],
        )
        yield from replication(self._system.store if soundness else None)
        yield gauge(
            "service_ready",
            "Whether this process can do the service's work now. A standby can.",
            ["service"],
            ((service, ready) for service in self._processors),
        )
        yield gauge(
            "shard_held",
            "1 for each shard that this process works on.",
            ["service", "processor", "shard"],
            (
                (service, name, shard, 1)
                for service, names in self._processors.items()
                for name in names
                for shard in self._held()
                if shard.startswith(shard_id(name, ""))
            ),
        )
        yield gauge(
            "loop_silence_seconds",
            "Time since the worker's loop last turned.",
            [],
            [(self._health.silent_seconds,)] if self._health else [],
        )

    def _held(self) -> Sequence[str]:
        if isinstance(self._system, EmbeddedSystem):
            return [shard_id(name, 0) for name in self._system.topology.processors]
        return self._health.shards if self._health else ()

    def _figures(self) -> Iterator[Metric]:
        """Only the holder of a service's first shard reports them, so they are counted once."""
        for service, names in self._processors.items():
            if service in FIGURES and shard_id(names[-1], 0) in self._held():
                yield from FIGURES[service](self._system.books)

    def _stalled(self) -> str | None:
        if self._health and self._health.silent_seconds > STALLED_SECONDS:
            return f"stalled: the loop has not turned for {self._health.silent_seconds:.0f} seconds"
        return None

    def _ask_redis(self) -> Soundness:
        """A worker checks its own shards as it opens them. The gateway has none."""
        self._system.store.redis.ping()
        return self._system.soundness() if GATEWAY in self._processors else Soundness()

    def _not_ready(self, soundness: Soundness | None) -> str | None:
        if trouble := self._stalled() or (self._health and self._health.not_ready):
            return trouble
        if soundness is None:
            return "Redis does not answer"
        return soundness.loss or (None if soundness.compared else _NOT_COMPARED)


class _Server(ThreadingHTTPServer):
    def __init__(self, probes: Probes, host: str, port: int) -> None:
        self.probes = probes
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)

    def server_bind(self) -> None:
        # HTTPServer's own looks its address up in the DNS, which can take seconds.
        TCPServer.server_bind(self)

    def handle_error(self, request: object, client_address: object) -> None:
        log.debug("probe request failed", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        answer = self.server.probes.answer(self.path.partition("?")[0])
        self.send_response(answer.status)
        self.send_header("Content-Type", answer.content_type)
        self.send_header("Content-Length", str(len(answer.body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(answer.body)

    do_HEAD = do_GET  # noqa: N815

    def log_message(self, format: str, *args: object) -> None:
        """A probe every few seconds is not news."""


@contextmanager
def serve_probes(
    system: System, services: Sequence[str], health: Health | None, host: str, port: int
) -> Iterator[int]:
    """Serve the probes from a thread. Yields the port, which the system chooses if given 0."""
    try:
        server = _Server(Probes(system, services, health), host, port)
    except (OSError, OverflowError) as error:
        reason = getattr(error, "strerror", error)
        raise EmbalseError(
            f"cannot serve metrics on {host} port {port}: {reason}; choose another with --port"
        ) from None
    with server:
        Thread(target=server.serve_forever, args=(0.1,), name="probes", daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
