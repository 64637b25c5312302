"""A pool of connections that follows Redis's primary, and never holds two servers at once.

A replica that is promoted may lack the last writes, and a primary that was deposed may not know.
So each spell with one primary is a numbered *tenure*. When it ends, every connection is cut, and
whoever keeps what it read or wrote in memory must compare tenures before relying on it.
"""

import re
import socket
from collections import Counter, deque
from contextlib import suppress
from functools import reduce
from operator import or_
from threading import Event, Lock, Thread
from typing import Any
from weakref import WeakSet

import structlog
from redis import ConnectionError as RedisConnectionError
from redis import ConnectionPool, RedisError, ResponseError
from redis.backoff import NoBackoff
from redis.exceptions import MasterDownError, ReadOnlyError
from redis.retry import Retry

from embalse.store.sentinels import Address, Sentinels

LOOK_SECONDS = 1.5
GREETING_SECONDS = 5
"""A server that is frozen still accepts connections."""
LOOKS_REMEMBERED = 4
"""A replica that falls silent is expected for this many looks: it may have been promoted."""
_IN_STEP_SECONDS = 2
"""A replica reports to its primary once a second."""

_DEPOSED = re.compile(r"\b(READONLY|MASTERDOWN|NOREPLICAS|UNBLOCKED)\b|^WAIT cannot be used with")
_REPLICA_IN_INFO = re.compile(r"slave\d+")

log = structlog.get_logger()


class _Following:
    """Mixed into the kind of connection that the URL asks for."""

    tenure = 0
    in_step: Counter[str]

    def __init__(self: Any, *, primary: "Primary", **options: Any) -> None:
        super().__init__(**options)
        self._primary, self._reply_seconds = primary, self.socket_timeout

    def _connect(self: Any) -> Any:
        if address := self._primary.address():
            self.host, self.port = address
        self.socket_timeout = GREETING_SECONDS
        try:
            return super()._connect()  # type: ignore[misc]
        except OSError:
            self._primary.doubt()
            raise

    def greet(self: Any) -> None:
        self.on_connect()
        self.send_command("INFO")
        try:
            info = self.read_response()
        except ResponseError:
            # A proxy or an ACL keeps the server's identity from us.
            info = b""
        self._primary.admit(self, _fields(info))
        self.socket_timeout = self._reply_seconds
        self.update_current_socket_timeout(self._reply_seconds)

    def read_response(self: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return super().read_response(*arguments, **options)  # type: ignore[misc]
        except ResponseError as error:
            # redis-py takes the code out of the text of the errors that it has a class for.
            if isinstance(error, ReadOnlyError | MasterDownError) or _DEPOSED.search(str(error)):
                self.disconnect()
                self._primary.doubt()
                raise RedisConnectionError(f"the server cannot act as primary: {error}") from None
            raise


class Primary(ConnectionPool):
    def __init__(
        self, connection_class: type, sentinels: Sentinels | None, replicas: int, **options: Any
    ) -> None:
        self.tenure = 0
        self.replicas = replicas
        """How many must have a commit before it is published."""
        self.sentinels = sentinels
        self._address: Address | None = None
        self._doubted = True
        self._identity: tuple[str | None, ...] | None = None
        self._sockets: WeakSet[socket.socket] = WeakSet()
        self._in_step = deque([Counter[str]()], LOOKS_REMEMBERED)
        self._changing = Lock()
        self._closed = Event()
        self._watcher: Thread | None = None
        following = type(connection_class.__name__, (_Following, connection_class), {})
        greet = _Following.greet
        super().__init__(following, primary=self, redis_connect_func=greet, **options)

    @property
    def may_fail_over(self) -> bool:
        """Whether there is reason to think that a primary that does not answer will be back."""
        expected = self.tenure or self._address or (self.replicas and not self.sentinels)
        return bool(expected) and not self._closed.is_set()

    @property
    def replicas_in_step(self) -> int:
        return self._in_step[-1].total()

    @property
    def replicas_expected(self) -> int:
        """Any replica that keeps up may be the next primary, so all of those are waited for."""
        with self._changing:
            return max(self.replicas, reduce(or_, self._in_step).total())

    def note_replicas(self, tenure: int, info: bytes) -> None:
        """From an INFO between two looks. One that has just joined must not answer for another."""
        with self._changing:
            if tenure == self.tenure:
                self._in_step[-1] = self._in_step[-1] | _replicas_in_step(_fields(info))

    def may_be_replaced(self, having: int) -> bool:
        """Whether a replica that has not answered may be the next primary already.

        A process that has just started never saw it keep up, but the Sentinels know of it.
        """
        sentinels, address = self.sentinels, self._address
        if not (sentinels and address) or having >= sentinels.replicas_known:
            return False
        return sentinels.is_being_replaced(address)

    def look(self) -> int:
        """Find the primary afresh, as a new process would. Returns its tenure."""
        return int(self._visit().tenure)

    def doubt(self) -> None:
        self._doubted = True

    def address(self) -> Address | None:
        """None when it is the URL's."""
        if self.sentinels and (self._doubted or not self._identity):
            found = self.sentinels.primary()
            with self._changing:
                if found != self._address:
                    self._end_tenure()
                self._address, self._doubted = found, False
        return self._address

    def admit(self, connection: Any, info: dict[str, str]) -> None:
        """Give a new connection its tenure, or refuse it."""
        # A restart changes the first, and a promotion the second.
        run = info.get("run_id") or info.get("process_id")
        identity = run, info.get("master_replid"), connection._host_error()
        with self._changing:
            if self._address and self._address != (connection.host, connection.port):
                raise RedisConnectionError("the primary has just moved")
            if info.get("role", "master") != "master":
                self._end_tenure()
                raise RedisConnectionError(f"{identity[-1]} is a replica, not the primary")
            connection.in_step = _replicas_in_step(info)
            if identity != self._identity:
                self._end_tenure()
                self._identity = identity
                self._in_step = deque([connection.in_step], LOOKS_REMEMBERED)
                self.tenure += 1
                if self.tenure > 1:
                    log.warning("Redis has restarted or failed over", primary=identity[-1])
            connection.tenure = self.tenure
            self._sockets.add(connection._sock)
            if self._watcher is None:
                self._watcher = Thread(target=self._watch, name="redis-primary", daemon=True)
                self._watcher.start()

    def close(self) -> None:
        self._closed.set()
        self.disconnect()
        if self.sentinels:
            self.sentinels.close()

    def _end_tenure(self) -> None:
        """This also wakes whoever is waiting for a reply from a frozen server."""
        self._identity = None
        for open_socket in list(self._sockets):
            # Beneath TLS, whose state belongs to the thread that is using it.
            with suppress(OSError):
                socket.socket.shutdown(open_socket, socket.SHUT_RDWR)
        self._sockets.clear()

    def _visit(self) -> Any:
        self.doubt()
        connection = self.connection_class(**self.connection_kwargs | {"retry": no_retry()})
        connection.connect()
        connection.disconnect()
        return connection

    def _watch(self) -> None:
        """A process that only reads gets no error from a deposed primary."""
        while not self._closed.wait(LOOK_SECONDS):
            with suppress(RedisError):
                visit = self._visit()
                with self._changing:
                    if visit.tenure == self.tenure:
                        self._in_step.append(visit.in_step)


def no_retry() -> Retry:
    return Retry(NoBackoff(), 0)


def _fields(info: bytes) -> dict[str, str]:
    lines = info.decode(errors="replace").splitlines()
    return dict(line.split(":", 1) for line in lines if ":" in line)


def _replicas_in_step(info: dict[str, str]) -> Counter[str]:
    """By address, which several may share behind a proxy."""
    replicas = (
        dict(field.partition("=")[::2] for field in text.split(","))
        for name, text in info.items()
        if _REPLICA_IN_INFO.fullmatch(name)
    )
    return Counter(
        f"{replica.get('ip')}:{replica.get('port')}"
        for replica in replicas
        if replica.get("state") == "online" and int(replica.get("lag", 0)) <= _IN_STEP_SECONDS
    )
