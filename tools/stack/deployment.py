"""One Embalse, under a prefix of its own, on servers that are running."""

import json
import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any, Self

from confluent_kafka import Consumer, Producer

from embalse.engine.topology import topology
from embalse.keys import Part
from embalse.settings import Settings
from embalse.transport.kafka import admin
from embalse.transport.kafka.system import open_kafka_system
from tools.stack.brokers import KafkaCluster
from tools.stack.command import COMMAND, embalse, environment, free_port
from tools.stack.sentinels import ReplicatedRedis
from tools.stack.servers import Kafka, RedisServer

SERVICES = tuple(topology().services)
PATIENCE_SECONDS = 240

_prefixes = count()


class WorkerProcess:
    """`embalse run`, as an operator starts it. Its probes are on `port`."""

    def __init__(
        self, service: str, arguments: Sequence[object], settings: Mapping[str, Any], folder: Path
    ) -> None:
        self.port = free_port()
        self.log = Path(folder) / f"{service}-{self.port}.log"
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [*COMMAND, "run", service, "--port", str(self.port), *map(str, arguments)],
                env=environment(**settings),
                stdout=log,
                stderr=log,
            )

    def alive(self) -> bool:
        return self.process.poll() is None

    def said(self) -> str:
        return self.log.read_text()

    def stop(self, number: int = signal.SIGTERM) -> int:
        """Returns its exit status."""
        self.process.send_signal(number)
        return self.process.wait(PATIENCE_SECONDS)


class Deployment:
    """`settings` are those that `embalse()` and `environment()` take."""

    def __init__(
        self,
        kafka: Kafka | KafkaCluster,
        redis: RedisServer | ReplicatedRedis,
        folder: Path,
        /,
        **settings: Any,
    ) -> None:
        self.kafka, self.redis, self.folder = kafka, redis, folder
        self.prefix = f"test{os.getpid()}-{next(_prefixes)}"
        self.settings: dict[str, Any] = {"kafka": kafka.address, "redis": redis.url}
        self.settings |= {"prefix": self.prefix} | settings
        self.workers: list[WorkerProcess] = []
        self._exits = ExitStack()
        opened = open_kafka_system(Settings(**self.settings), topology(), prepared=False)
        self.system = self._exits.enter_context(opened)
        self.store, self.books = self.system.store, self.system.books

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.stop(signal.SIGKILL)
        self._exits.close()

    def create_topics(self, partitions: int | None = 2) -> Self:
        admin.create(Settings(**self.settings), partitions, None)
        return self

    def embalse(
        self, *arguments: object, expect: int = 0, **settings: Any
    ) -> subprocess.CompletedProcess[str]:
        return embalse(*arguments, expect=expect, **self.settings | settings)

    def run(self, service: str, *arguments: object, **settings: Any) -> WorkerProcess:
        """Start `embalse run SERVICE` in a process of its own."""
        worker = WorkerProcess(service, arguments, self.settings | settings, self.folder)
        self.workers.append(worker)
        return worker

    def stop(self, number: int = signal.SIGTERM) -> None:
        while self.workers:
            self.workers.pop().stop(number)

    def results(self, kind: str, **where: Part) -> list[Any]:
        return [json.loads(published) for published in self.books.results(kind, where)]

    def result(self, kind: str, *key: Part) -> Any:
        """The last revision of a key, even if void, or None."""
        published = self.books.result(kind, *key)
        return published and json.loads(published)

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def producer(self, **options: Any) -> Producer:
        """A foreign producer, which shares no code with Embalse's own."""
        return Producer({"bootstrap.servers": self.kafka.address, **options})

    def consumer(self, group: str = "reader", **options: Any) -> Consumer:
        return Consumer(
            {
                "bootstrap.servers": self.kafka.address,
                "group.id": self.topic(group),
                "isolation.level": "read_committed",
                "enable.auto.commit": False,
                "enable.partition.eof": True,
                "fetch.wait.max.ms": 20,
                **options,
            }
        )
