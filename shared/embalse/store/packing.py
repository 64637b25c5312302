"""Packs Redis commands with hiredis alone. redis-py first encodes each argument in Python."""

from typing import Any

from hiredis import pack_command
from redis import Redis


class _Packer:
    def pack(self, name: str | bytes, *arguments: Any) -> list[bytes]:
        # redis-py names some commands in two words, such as `CONFIG GET`.
        return [pack_command((*name.split(), *arguments))]


def packing_fast(redis: Redis) -> Redis:
    """For a client that has not connected yet."""
    redis.connection_pool.connection_kwargs["command_packer"] = _Packer()
    return redis
