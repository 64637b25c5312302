"""Waits until Redis's replicas have what was written, so that a failover cannot take it back."""

import time
from contextlib import suppress

from redis import ResponseError

from embalse.store.keyspace import Store, UnavailableError
from embalse.store.primary import Primary
from embalse.store.transaction import transaction

PATIENCE_SECONDS = 10
_WAIT_MS = 250


class FailoverError(UnavailableError):
    def __init__(self) -> None:
        super().__init__("Redis has restarted or failed over, and may lack its last writes")


def primary_of(store: Store) -> Primary | None:
    """None for the embedded server."""
    pool = store.redis.connection_pool
    return pool if isinstance(pool, Primary) else None


def confirm(store: Store, tenure: int) -> None:
    """Returns once the replicas have everything that anyone has written so far in a tenure.

    WAIT covers only the writes of its own connection. But a replica takes all writes in one order,
    so one that has a new write has every earlier one, whoever made it and whether or not its
    reply arrived.
    """
    primary = primary_of(store)
    if primary is None:
        return
    if not primary.replicas:
        if primary.tenure != tenure:
            raise FailoverError
        return
    with transaction(store) as redis:
        if redis.tenure != tenure:
            raise FailoverError
        redis.ask([("SET", f"{store.prefix}:replicated", 1)])
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            [having] = redis.ask([("WAIT", primary.replicas_expected, _WAIT_MS)])
            # WAIT does not say which replicas answered. An ACL may keep that from us too.
            with suppress(ResponseError):
                primary.note_replicas(tenure, redis.ask([("INFO", "replication")])[0])
            if having >= primary.replicas_expected or time.monotonic() > deadline:
                break
    if having < primary.replicas:
        raise UnavailableError(
            f"{having} of Redis's replicas have its last writes, and EMBALSE_REDIS_REPLICAS "
            f"asks for {primary.replicas}"
        )
    # In this order, since a new tenure moves the address that the Sentinels are asked about.
    if primary.may_be_replaced(having) or primary.tenure != tenure:
        raise FailoverError


def check_tenure(store: Store, tenure: int) -> None:
    """Before Redis is blamed for what it lacks: the server that was read may have been deposed."""
    primary = primary_of(store)
    if primary and primary.look() != tenure:
        raise FailoverError
