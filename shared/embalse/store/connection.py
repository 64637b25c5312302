"""Connects to an operator's own Redis, and checks that it is fit to hold the store."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from redis import AuthenticationError, Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from embalse.errors import UsageError
from embalse.settings import Settings
from embalse.store.keyspace import Store, StoreError, UnavailableError
from embalse.store.transaction import packing_fast


@contextmanager
def open_store(settings: Settings) -> Iterator[Store]:
    """The store in EMBALSE_REDIS. Redis's errors leave the block as errors for a person."""
    with packing_fast(_client(settings)) as redis:
        try:
            yield Store(redis, settings.prefix)
        except RedisError as error:
            raise explained(error) from None


def explained(error: RedisError) -> StoreError | UnavailableError:
    if isinstance(error, AuthenticationError):
        return StoreError("Redis refused the password: check EMBALSE_REDIS_PASSWORD")
    return UnavailableError(f"cannot use Redis (EMBALSE_REDIS): {error}")


def _client(settings: Settings) -> Redis:
    url = settings.redis.get_secret_value() if settings.redis else ""
    options: dict[str, Any] = {}
    if settings.redis_password:
        options["password"] = settings.redis_password.get_secret_value()
    if settings.redis_ca_file:
        if not url.startswith("rediss://"):
            raise UsageError("EMBALSE_REDIS_CA_FILE needs a rediss:// URL in EMBALSE_REDIS")
        options["ssl_ca_certs"] = str(settings.redis_ca_file)
    if url.startswith("rediss://"):
        options["ssl_check_hostname"] = True
    try:
        return Redis.from_url(
            url,
            socket_connect_timeout=5,
            socket_timeout=60,
            # A command that was cut off may have run, so it is never sent again blindly.
            retry=Retry(NoBackoff(), 0),
            **options,
        )
    except ValueError:
        # The error's own text may quote the password.
        raise UsageError("EMBALSE_REDIS: give a URL such as redis://127.0.0.1:6379/0") from None


def check_server(store: Store) -> list[str]:
    """Refuse a Redis that may drop keys. Returns warnings, such as that it does not persist."""
    # Managed servers often turn CONFIG off, but they answer INFO.
    info = store.redis.info()
    policy = str(info.get("maxmemory_policy", ""))
    if policy.startswith("allkeys"):
        raise StoreError(
            f"Redis has maxmemory-policy {policy}, so it may evict settlement state unseen: "
            "set it to noeviction"
        )
    warnings = []
    if policy.startswith("volatile"):
        warnings.append(f"Redis has maxmemory-policy {policy}: set it to noeviction")
    if not info.get("aof_enabled"):
        warnings.append(
            "Redis does not persist every write, so after it restarts you will need "
            "`embalse rebuild`: set appendonly yes"
        )
    return warnings
