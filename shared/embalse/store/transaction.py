"""Many Redis commands in one write and one wait, on one connection.

redis-py's pipeline takes a round trip for each command between WATCH and MULTI, and spends more
time in Python on a commit's hundreds of commands than the server does.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hiredis import pack_command
from redis import Redis, RedisError

from embalse.store.keyspace import Command, Store


class Transaction:
    def __init__(self, connection: Any) -> None:
        self._connection = connection

    @property
    def tenure(self) -> int:
        """Which primary this is connected to: see `embalse.store.primary`."""
        return getattr(self._connection, "tenure", 0)

    def ask(self, commands: Sequence[Command]) -> list[Any]:
        """Each command's reply, as the server gave it."""
        # A health check could connect anew, and a WATCH would be lost with the old connection.
        packed = b"".join(map(pack_command, commands))
        self._connection.send_packed_command([packed], check_health=False)
        return [self._connection.read_response() for _ in commands]

    def transact(self, commands: Sequence[Command]) -> bool:
        """Run them all as one. False, with none run, when a watched key has changed."""
        replies = self.ask([("MULTI",), *commands, ("EXEC",)])[-1]
        for reply in replies or ():
            if isinstance(reply, RedisError):
                raise reply
        return replies is not None


@contextmanager
def transaction(store: Store) -> Iterator[Transaction]:
    """An exception closes the connection, so no one inherits a WATCH or an unread reply."""
    pool = store.redis.connection_pool
    connection = pool.get_connection()
    try:
        yield Transaction(connection)
    except BaseException:
        connection.disconnect()
        raise
    finally:
        pool.release(connection)


def ask(store: Store, commands: Sequence[Command]) -> list[Any]:
    if not commands:
        return []
    with transaction(store) as redis:
        return redis.ask(commands)


def current_tenure(store: Store) -> int:
    """Whatever is read from now on comes from this tenure or a later one."""
    with transaction(store) as redis:
        return redis.tenure


class _Packer:
    """hiredis alone. redis-py first encodes each argument in Python."""

    def pack(self, name: str | bytes, *arguments: Any) -> list[bytes]:
        # redis-py names some commands in two words, such as `CONFIG GET`.
        return [pack_command((*name.split(), *arguments))]


def packing_fast(redis: Redis) -> Redis:
    """For a client that has not connected yet."""
    redis.connection_pool.connection_kwargs["command_packer"] = _Packer()
    return redis
