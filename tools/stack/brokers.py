"""A real Kafka cluster of three nodes on loopback, each of which can be killed or frozen."""

import os
import signal
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from tools.stack.command import free_port
from tools.stack.servers import Kafka, new_cluster_id

NODES = (1, 2, 3)
REPLICATED = {
    "default.replication.factor": 3,
    "min.insync.replicas": 2,
    "offsets.topic.replication.factor": 3,
    "transaction.state.log.replication.factor": 3,
    "transaction.state.log.min.isr": 2,
    # So that every broker coordinates some groups and some transactions.
    "offsets.topic.num.partitions": 3,
    "transaction.state.log.num.partitions": 3,
    # A broker that comes back soon leads again, and so its next fault matters too.
    "leader.imbalance.check.interval.seconds": 10,
    # Kafka's default. With a shorter one, a busy machine would fence brokers that are well.
    "broker.session.timeout.ms": 9000,
}
_ANSWER_SECONDS = 5


class Broker(Kafka):
    """One node, as both broker and controller. `start` returns only once there is a quorum."""

    def __init__(
        self,
        folder: Path,
        node: int,
        ports: tuple[int, int],
        cluster_id: str,
        properties: Mapping[str, object],
    ) -> None:
        """`ports` are those for clients and for the other controllers."""
        values = {"node.id": node, **properties}
        super().__init__(folder, ports[0], values, cluster_id=cluster_id, controller_port=ports[1])
        self.node = node
        self.frozen = False
        self._pid_file = self.folder / "server.pid"

    @property
    def pid(self) -> int:
        """Of Java itself. Its watchdog is never frozen, so it still ends with its parent."""
        if self.process is None:
            raise ProcessLookupError(f"broker {self.node} is not running")
        return int(self._pid_file.read_text())

    @property
    def serving(self) -> bool:
        return self.process is not None and not self.frozen

    def command(self) -> Sequence[object]:
        return ["/bin/sh", "-c", 'echo $$ > "$0"; exec "$@"', self._pid_file, *super().command()]

    def freeze(self) -> None:
        """Its connections stay open and new ones are accepted, but nothing is answered."""
        os.kill(self.pid, signal.SIGSTOP)
        self.frozen = True

    def thaw(self) -> None:
        os.kill(self.pid, signal.SIGCONT)
        self.frozen = False

    def kill(self) -> None:
        self.stop(signal.SIGKILL)

    def restart(self, number: int = signal.SIGKILL) -> None:
        self.stop(number)
        self.start()

    def stop(self, number: int = signal.SIGTERM) -> None:
        if self.frozen:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)
                self.thaw()
            self.frozen = False
        super().stop(number)


class KafkaCluster:
    """It keeps working without any one of its `brokers`. `address` names all three."""

    def __init__(self, folder: Path, properties: Mapping[str, object] | None = None) -> None:
        free: set[int] = set()
        while len(free) < 2 * len(NODES):
            free.add(free_port())
        ports = {node: (free.pop(), free.pop()) for node in NODES}
        voters = ",".join(f"{node}@127.0.0.1:{ports[node][1]}" for node in NODES)
        values = {"controller.quorum.voters": voters, **REPLICATED, **(properties or {})}
        cluster_id = new_cluster_id()

        def formatted(node: int) -> Broker:
            return Broker(Path(folder) / f"broker-{node}", node, ports[node], cluster_id, values)

        with ThreadPoolExecutor(len(NODES)) as threads:
            self.brokers = list(threads.map(formatted, NODES))
        self.address = ",".join(broker.address for broker in self.brokers)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *error: object) -> None:
        self.stop()

    def start(self) -> Self:
        """Start those that are not running, together, since none is ready without a quorum."""
        down = [broker for broker in self.brokers if broker.process is None]
        try:
            with ThreadPoolExecutor(len(NODES)) as threads:
                list(threads.map(Broker.start, down))
        except BaseException:
            self.stop()
            raise
        return self

    def stop(self) -> None:
        """By killing them. The last would wait for a quorum to hand its partitions to."""
        for broker in self.brokers:
            broker.kill()

    def leaders(self) -> set[int]:
        """The nodes that lead partitions. -1 stands for any without a leader, or for no answer."""
        partitions = self._partitions()
        return {-1} if partitions is None else {partition.leader for partition in partitions}

    def elected(self) -> bool:
        """Whether every partition is led by a broker that is neither dead nor frozen."""
        return self.leaders() <= {broker.node for broker in self.brokers if broker.serving}

    def in_sync(self) -> bool:
        """Whether every replica has caught up, so that another broker may be lost."""
        partitions = self._partitions()
        return partitions is not None and all(len(p.isrs) == len(p.replicas) for p in partitions)

    def _partitions(self) -> list[Any] | None:
        serving = ",".join(broker.address for broker in self.brokers if broker.serving)
        admin = AdminClient({"bootstrap.servers": serving, "log_level": 0})
        try:
            topics = admin.list_topics(timeout=_ANSWER_SECONDS).topics
        except KafkaException:
            return None
        return [partition for topic in topics.values() for partition in topic.partitions.values()]
