"""aiokafka's client, made to give up on a broker as soon as the cluster has.

A broker that is frozen, or whose host has gone, closes no connection. aiokafka waits out a whole
request timeout each time that it picks one, and meanwhile connects to no other. Here a slow answer
makes the client ask the others who is still in the cluster, and hang up on whoever is not.

The names that are overridden are private to aiokafka, whose version is pinned.
tests/transport/kafka/test_brokers.py holds what is relied on.
"""

import asyncio
import logging
import math
import random
import time
from collections.abc import Callable, Collection, Coroutine, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, WeakSet

from aiokafka import AIOKafkaClient, errors
from aiokafka.client import ConnectionGroup
from aiokafka.conn import AIOKafkaConnection, CloseReason
from aiokafka.protocol.admin import SaslAuthenticateRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.produce import ProduceRequest

from embalse.transport.kafka.oauth import RENEW_SHARE, Authenticator

SLOW_SECONDS = 2.0
"""How often a broker that owes an answer is looked up in the cluster."""
HEAD_START_SECONDS = 1.0
"""How long one broker has to itself a question that any could answer."""
_CLOSE_SECONDS = 1.0
_FAILURES = (errors.KafkaError, OSError)

T = TypeVar("T")

log = logging.getLogger("aiokafka")

_peers: WeakKeyDictionary[asyncio.AbstractEventLoop, WeakSet["Client"]] = WeakKeyDictionary()
"""The clients of each event loop, which all talk to one cluster."""


class _Connection(AIOKafkaConnection):  # type: ignore[misc]
    """Knows when its SASL session ends. A broker cuts off the first request after that."""

    _renew_at = _expires_at = math.inf

    @property
    def spent(self) -> bool:
        return time.monotonic() > (self._expires_at if self._requests else self._renew_at)

    @property
    def producing(self) -> bool:
        return any(request.API_KEY == ProduceRequest.API_KEY for _, request, _ in self._requests)

    def authenticator_oauth(self) -> Authenticator:
        return Authenticator(sasl_oauth_token_provider=self._sasl_oauth_token_provider)

    def send(self, request: Any, expect_response: bool = True) -> Any:
        answer = super().send(request, expect_response)
        return self._timed(answer) if type(request) is SaslAuthenticateRequest else answer

    async def _timed(self, answer: Any) -> Any:
        asked, response = time.monotonic(), await answer
        if seconds := getattr(response, "session_lifetime_ms", 0) / 1000:
            self._renew_at, self._expires_at = asked + RENEW_SHARE * seconds, asked + seconds
        return response


class Client(AIOKafkaClient):  # type: ignore[misc]
    _connection_options: dict[str, Any]
    _dialling: dict[tuple[int, int], asyncio.Task[None]]
    _closed: bool
    _given_up: set[int]
    """Brokers that have left the cluster since this client last read its metadata."""

    @classmethod
    def adopt(cls, client: AIOKafkaClient, options: Mapping[str, Any]) -> "Client":
        """Convert one that has not started. Producers and consumers insist on making their own."""
        client.__class__ = cls
        adopted: Client = client
        adopted._connection_options = {k: v for k, v in options.items() if k != "bootstrap_servers"}
        adopted._dialling, adopted._closed, adopted._given_up = {}, False, set()
        return adopted

    async def bootstrap(self) -> None:
        asks = [partial(self._first_metadata, host, port) for host, port, _ in self.hosts]
        self.cluster.update_metadata(await _first_answer(asks))
        self._sync_task = asyncio.create_task(self._md_synchronizer())
        _peers.setdefault(self._loop, WeakSet()).add(self)

    async def close(self) -> None:
        self._closed = True
        for task in self._dialling.values():
            task.cancel()
        # A frozen broker neither takes what is still buffered nor answers TLS's farewell.
        for connection in self._conns.values():
            _hang_up(connection)
        with suppress(TimeoutError):
            await asyncio.wait_for(super().close(), _CLOSE_SECONDS)

    async def send(
        self, node_id: int, request: Any, *, group: int = ConnectionGroup.DEFAULT
    ) -> Any:
        try:
            with self._minding():
                return await super().send(node_id, request, group=group)
        except errors.KafkaConnectionError as error:
            if node_id in self._members - self._given_up:
                raise
            # Only this one makes a producer look for its coordinator again.
            raise errors.NodeNotReadyError(f"broker {node_id} has left the cluster") from error

    async def ask_any(self, request: Any) -> Any:
        """The first answer that any broker gives."""
        nodes = list(self._members)
        random.shuffle(nodes)
        nodes.sort(key=self._doubt)
        return await _first_answer([partial(self.send, node, request) for node in nodes])

    @property
    def _members(self) -> set[int]:
        return {broker.nodeId for broker in self.cluster.brokers()}

    def _doubt(self, node: int) -> int:
        """A broker with an idle connection is asked first, and one that owes an answer last."""
        if node in self._given_up:
            return 3
        key = node, ConnectionGroup.DEFAULT
        if (connection := self._conns.get(key)) and connection.connected():
            return 2 if connection._requests else 0
        return 2 if key in self._dialling else 1

    async def _first_metadata(self, host: str, port: int) -> Any:
        try:
            connection = await self._connect(host, port)
            try:
                metadata = await connection.send(MetadataRequest([]))
            finally:
                connection.close()
        except _FAILURES as error:
            raise errors.KafkaConnectionError(f"{host}:{port}: {_reason(error)}") from None
        if not metadata.brokers:
            raise errors.KafkaConnectionError(f"{host}:{port} knows of no broker that is ready")
        return metadata

    async def _metadata_update(self, cluster_metadata: Any, topics: Collection[str]) -> bool:
        try:
            metadata = await self.ask_any(MetadataRequest(list(topics) or None))
        except _FAILURES as error:
            log.error("No broker gives the cluster's metadata: %s", _reason(error))
            cluster_metadata.failed_update(None)
            return False
        if not metadata.brokers:
            return False
        # Or each shard along the way would find out in turn, when work came to it.
        if lost := self._members - {node for node, *_ in metadata.brokers} - self._given_up:
            for client in _peers[self._loop]:
                client._give_up(lost)
        cluster_metadata.update_metadata(metadata)
        self._hang_up_on({node for node, _ in (*self._conns, *self._dialling)} - self._members)
        self._given_up = set()
        return True

    def _give_up(self, lost: set[int]) -> None:
        if self._closed or not (lost := lost & self._members - self._given_up):
            return
        self._given_up |= lost
        self._hang_up_on(lost)
        # A leader holds a transaction's records until the coordinator vouches for them, and waits
        # 30 seconds for a lost one. Sent again, they are put to the new coordinator.
        for connection in self._conns.values():
            if connection.producing:
                _hang_up(connection)
        self.force_metadata_update()

    def _hang_up_on(self, nodes: set[int]) -> None:
        for (node, _), task in self._dialling.items():
            if node in nodes:
                task.cancel()
        for (node, _), connection in self._conns.items():
            if node in nodes:
                _hang_up(connection)

    async def _get_conn(
        self, node_id: int, *, group: int = ConnectionGroup.DEFAULT, no_hint: bool = False
    ) -> AIOKafkaConnection | None:
        key = node_id, group
        if (connection := self._open(key)) and connection.spent:
            _hang_up(connection)
        if not (self._open(key) or self._closed):
            if key not in self._dialling:
                self._dialling[key] = asyncio.create_task(self._dial(key))
                self._dialling[key].add_done_callback(lambda _: self._dialling.pop(key))
            with self._minding():
                await asyncio.wait([self._dialling[key]])
        return self._open(key)

    def _open(self, key: tuple[int, int]) -> _Connection | None:
        connection = self._conns.get(key)
        return connection if connection and connection.connected() else None

    async def _dial(self, key: tuple[int, int]) -> None:
        try:
            if not (broker := self.cluster.broker_metadata(key[0])):
                raise errors.StaleMetadata("it is not in the cluster")
            self._conns[key] = await self._connect(
                broker.host,
                broker.port,
                on_close=self._on_connection_closed,
                max_idle_ms=self._connections_max_idle_ms,
            )
        except _FAILURES as error:
            log.error("Cannot connect to broker %s: %s", key[0], _reason(error))
            self.force_metadata_update()

    async def _connect(self, host: str, port: int, **more: Any) -> _Connection:
        connection = _Connection(host, port, **self._connection_options, **more)
        await connection.connect()
        return connection

    @contextmanager
    def _minding(self) -> Iterator[None]:
        timer: asyncio.TimerHandle

        def look_up() -> None:
            nonlocal timer
            if not self._closed:
                self.force_metadata_update()
                timer = self._loop.call_later(SLOW_SECONDS, look_up)

        timer = self._loop.call_later(SLOW_SECONDS, look_up)
        try:
            yield
        finally:
            timer.cancel()


def _hang_up(connection: AIOKafkaConnection) -> None:
    if writer := connection._writer:
        writer.transport.abort()
        connection.close(CloseReason.SHUTDOWN)


def _reason(error: BaseException) -> str:
    return "no answer" if isinstance(error, TimeoutError) else str(error) or type(error).__name__


async def _first_answer(asks: Sequence[Callable[[], Coroutine[Any, Any, T]]]) -> T:
    """Each is begun when the one before has failed or had its head start."""
    waiting, running = list(asks), set[asyncio.Task[T]]()
    failure: BaseException = errors.KafkaConnectionError("no broker is known")
    try:
        while waiting or running:
            if waiting:
                running.add(asyncio.create_task(waiting.pop(0)()))
            done, running = await asyncio.wait(
                running,
                timeout=HEAD_START_SECONDS if waiting else None,
                return_when=asyncio.FIRST_COMPLETED,
            )
            for task, error in [(task, task.exception()) for task in done]:
                if error is None:
                    return task.result()
                failure = error
        raise failure
    finally:
        for task in running:
            task.cancel()
