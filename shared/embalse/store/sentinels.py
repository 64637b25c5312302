"""Asks Redis Sentinel where the primary is."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self
from urllib.parse import unquote

from redis import AuthenticationError, Redis, RedisError
from redis import ConnectionError as RedisConnectionError

PORT = 26379
ANSWER_SECONDS = 1.5

Address = tuple[str, int]

_URL = re.compile(
    r"(?P<scheme>rediss?)\+sentinel://(?P<login>[^/?#]*@)?(?P<hosts>[^/?#@]+)"
    r"/(?P<service>[^/?#@]+)(?:/(?P<db>\d*))?(?P<query>\?[^#]*)?"
)
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<name>[\w.-]+))(?::(?P<port>\d{1,5}))?")


class SentinelRefusalError(RedisError):
    """Every Sentinel answers, and the settings are wrong for all."""


class SentinelUrl(NamedTuple):
    sentinels: list[Address]
    service: str
    primary: str
    """An ordinary URL with the login, database and options, and a host that stands for any."""

    @classmethod
    def parse(cls, url: str) -> Self:
        """Raises ValueError."""
        if not (parts := _URL.fullmatch(url)):
            raise ValueError("not a Sentinel URL")
        login, db, query = (parts[name] or "" for name in ("login", "db", "query"))
        primary = f"{parts['scheme']}://{login}primary.invalid/{db or 0}{query}"
        return cls([*map(_address, parts["hosts"].split(","))], unquote(parts["service"]), primary)


def _address(text: str) -> Address:
    parts = _HOST.fullmatch(text.strip())
    if not parts or not 0 < (port := int(parts["port"] or PORT)) < 65536:
        raise ValueError("not a host and a port")
    return parts["ipv6"] or parts["name"], port


class _Answer(NamedTuple):
    epoch: int
    primary: Address
    replicas: int
    is_failing_over: bool


def _latest(answers: Iterable[_Answer]) -> Address:
    """The primary, as named by the Sentinel that knows of the latest failover."""
    return max(answers, key=lambda answer: answer.epoch).primary


class Sentinels:
    """redis-py's own client believes the first that answers, which may have missed a failover."""

    def __init__(self, url: SentinelUrl, options: Mapping[str, Any]) -> None:
        self._service = url.service
        timeouts = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), ANSWER_SECONDS)
        self._clients: list[Any] = [Redis(*at, **{**options, **timeouts}) for at in url.sentinels]
        self._answering: list[Any] = []
        self.replicas_known = 0
        """Up or down, as of the last time that the primary was asked for."""

    def primary(self) -> Address:
        answers = self._answers(self._clients)
        self._answering = list(answers)
        self.replicas_known = max(answer.replicas for answer in answers.values())
        return _latest(answers.values())

    def is_being_replaced(self, primary: Address) -> bool:
        """By the word of those that answered last time, so that a lost one delays nothing."""
        answers = self._answers(self._answering).values()
        is_begun = any(answer.is_failing_over and answer.primary == primary for answer in answers)
        return is_begun or _latest(answers) != primary

    def _answers(self, clients: Iterable[Any]) -> dict[Any, _Answer]:
        """Raises a RedisError unless at least one answers."""
        answers, errors = {}, []
        for client in clients:
            try:
                answers[client] = self._ask(client)
            except RedisError as error:
                errors.append(error)
        if answers:
            return answers
        if all(isinstance(error, AuthenticationError) for error in errors):
            raise SentinelRefusalError(
                "Sentinel refused the password: check EMBALSE_REDIS_SENTINEL_PASSWORD"
            )
        if all("No such master" in str(error) for error in errors):
            raise SentinelRefusalError(
                f"no Sentinel watches a service called {self._service!r}: check EMBALSE_REDIS"
            )
        raise RedisConnectionError(f"no Sentinel names the primary: {errors[0]}")

    def close(self) -> None:
        for client in self._clients:
            client.close()

    def _ask(self, client: Any) -> _Answer:
        # The state's own address changes only once every replica follows the new primary.
        pool = client.connection_pool
        connection = pool.get_connection()
        try:
            connection.send_command("SENTINEL", "MASTER", self._service)
            state = connection.read_response()
            connection.send_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self._service)
            host, port = connection.read_response()
        finally:
            pool.release(connection)
        if isinstance(state, list):
            state = dict(zip(state[::2], state[1::2], strict=True))
        epoch, replicas = int(state[b"config-epoch"]), int(state[b"num-slaves"])
        is_failing_over = b"failover_in_progress" in state[b"flags"]
        return _Answer(epoch, (host.decode(), int(port)), replicas, is_failing_over)
