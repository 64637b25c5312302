"""A Redis primary with replicas, and the Sentinels that fail it over."""

import os
import signal
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from tools.stack.servers import START_SECONDS, RedisServer

SERVICE = "embalse"
FILES = Path(__file__).parents[2] / "deploy" / "redis"


class Node(RedisServer):
    """Started from a file that it rewrites, so that after a kill it comes back as what it was."""

    def __init__(self, folder: Path, password: str | None, tls: Mapping[str, Path]) -> None:
        super().__init__(folder)
        self.password, self.tls = password, tls
        self.file = self.folder / "server.conf"
        self.flags: list[str] = []

    def configure(self, options: Mapping[str, object], *lines: str) -> None:
        options = {"bind": "127.0.0.1", "port": self.port, "dir": self.folder, **options}
        if self.password:
            options["requirepass"] = self.password
        if self.tls:
            options |= {"port": 0, "tls_port": self.port, "tls_replication": "yes"}
            options |= {"tls_auth_clients": "yes", "tls_ca_cert_file": self.tls["cert"]}
            options |= {"tls_cert_file": self.tls["cert"], "tls_key_file": self.tls["key"]}
        settings = [f'{name.replace("_", "-")} "{value}"' for name, value in options.items()]
        self.file.write_text("\n".join([*settings, *lines, ""]))

    def command(self) -> Sequence[object]:
        return [super().command()[0], self.file, *self.flags]

    def client(self) -> Redis:
        tls: dict[str, Any] = {f"ssl_{name}file": file for name, file in self.tls.items()}
        if self.tls:
            tls |= {"ssl": True, "ssl_ca_certs": self.tls["cert"]}
        retry = Retry(NoBackoff(), 0)
        options = {"password": self.password, "retry": retry, "socket_timeout": 30, **tls}
        return Redis("127.0.0.1", self.port, **options)

    def ask(self, *command: object) -> Any:
        with self.client() as client:
            return client.execute_command(*command)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        assert self.process is not None
        group = self.process.pid
        os.killpg(group, signal.SIGSTOP)
        try:
            yield
        finally:
            with suppress(ProcessLookupError):
                os.killpg(group, signal.SIGCONT)


class ReplicatedRedis:
    """From the files in deploy/redis. `tls` has a `cert` and a `key`, for every connection."""

    def __init__(
        self,
        folder: Path,
        *,
        replicas: int = 2,
        sentinels: int = 3,
        down_after_ms: int = 2000,
        password: str | None = None,
        sentinel_password: str | None = None,
        tls: Mapping[str, Path] | None = None,
    ) -> None:
        self.nodes = [Node(folder / f"redis-{n}", password, tls or {}) for n in range(replicas + 1)]
        self.sentinels = [
            Node(folder / f"sentinel-{n}", sentinel_password, tls or {}) for n in range(sentinels)
        ]
        first = f"127.0.0.1 {self.nodes[0].port}"
        for node in self.nodes:
            node.configure(
                {"masterauth": password} if password else {},
                (FILES / "redis.conf").read_text(),
                "" if node is self.nodes[0] else f"replicaof {first}",
            )
        watch = (FILES / "sentinel.conf").read_text()
        for sentinel in self.sentinels:
            sentinel.flags = ["--sentinel"]
            sentinel.configure(
                {},
                watch.replace("127.0.0.1 6379 2", f"{first} {sentinels // 2 + 1}"),
                f"sentinel down-after-milliseconds {SERVICE} {down_after_ms}",
                f"sentinel failover-timeout {SERVICE} {max(3 * down_after_ms, 5000)}",
                f"sentinel auth-pass {SERVICE} {password}" if password else "",
            )
        hosts = ",".join(f"127.0.0.1:{sentinel.port}" for sentinel in self.sentinels)
        self.url = f"redis{'s' if tls else ''}+sentinel://{hosts}/{SERVICE}/0"
        if tls:
            self.url += f"?ssl_certfile={tls['cert']}&ssl_keyfile={tls['key']}"
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as exits:
            for node in self.nodes:
                exits.enter_context(node)
            # A Sentinel would not ask again for ten seconds.
            _until(lambda: self._followed(self.nodes[0]), "the replicas to follow")
            for sentinel in self.sentinels:
                exits.enter_context(sentinel)
            self.wait_until_whole()
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._exits.close()

    def primary(self) -> Node:
        """The one that most Sentinels name."""
        ports = []
        for sentinel in self.sentinels:
            with suppress(RedisError):
                ports.append(int(sentinel.ask("SENTINEL", "get-master-addr-by-name", SERVICE)[1]))
        return next(node for node in self.nodes if node.port == max(ports, key=ports.count))

    def replicas(self) -> list[Node]:
        primary = self.primary()
        return [node for node in self.nodes if node is not primary]

    def wait_for_failover(self, old: Node) -> None:
        _until(lambda: self.primary() is not old, "a failover")

    def wait_until_whole(self) -> None:
        """Every replica follows the primary, and every Sentinel could fail it over."""
        _until(self._is_whole, "the replicas and Sentinels to agree")

    def _is_whole(self) -> bool:
        primary = self.primary()
        for sentinel in self.sentinels:
            with sentinel.client() as client:
                state: Any = client.sentinel_master(SERVICE)
            known = state["port"], state["num-slaves"], state["num-other-sentinels"]
            if known != (primary.port, len(self.nodes) - 1, len(self.sentinels) - 1):
                return False
            if state["is_sdown"] or "failover_in_progress" in state["flags"]:
                return False
        return self._followed(primary)

    def _followed(self, primary: Node) -> bool:
        states = [node.ask("INFO", "replication") for node in self.nodes if node is not primary]
        links = {(state.get("master_port"), state.get("master_link_status")) for state in states}
        return links <= {(primary.port, "up")}


def _until(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + START_SECONDS
    while time.monotonic() < deadline:
        with suppress(RedisError):
            if condition():
                return
        time.sleep(0.1)
    raise OSError(f"gave up waiting for {what}")
