"""Connects to an operator's own Redis, and checks that it is fit to hold the store."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from redis import AuthenticationError, Connection, Redis, RedisError
from redis import ConnectionError as RedisConnectionError
from redis import TimeoutError as RedisTimeoutError
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from embalse.errors import UsageError
from embalse.settings import Settings
from embalse.store.keyspace import Store, StoreError, UnavailableError
from embalse.store.kvrocks import check_kvrocks
from embalse.store.primary import Primary, no_retry
from embalse.store.replicas import primary_of
from embalse.store.sentinels import SentinelRefusalError, Sentinels, SentinelUrl
from embalse.store.transaction import packing_fast

FAILOVER_SECONDS = 45
"""How long a command waits for a new primary. By default Sentinel gives the old one 30."""


@contextmanager
def open_store(settings: Settings, *, patient: bool = False) -> Iterator[Store]:
    """The store in EMBALSE_REDIS. Redis's errors leave the block as errors for a person.

    A command that was cut off may have run, so it is not sent again. For a `patient` caller it is,
    until a failover has had its time: such a caller must make no write that a repeat would harm.
    """
    with closing(_pool(settings)) as primary:
        primary.set_retry(_Patience(lambda: primary.may_fail_over) if patient else no_retry())
        try:
            yield Store(packing_fast(Redis(connection_pool=primary)), settings.prefix)
        except RedisError as error:
            raise explained(error) from None


def explained(error: RedisError) -> StoreError | UnavailableError:
    if isinstance(error, AuthenticationError):
        return StoreError("Redis refused the password: check EMBALSE_REDIS_PASSWORD")
    if isinstance(error, SentinelRefusalError):
        return StoreError(str(error))
    return UnavailableError(f"cannot use Redis (EMBALSE_REDIS): {error}")


class _Patience(Retry):
    """Bounded by time, since redis-py retries a connection inside its retries of a command."""

    def __init__(self, worthwhile: Callable[[], bool]) -> None:
        super().__init__(NoBackoff(), 0)
        self._worthwhile = worthwhile

    def call_with_retry(self, *arguments: Any, **options: Any) -> Any:
        deadline = time.monotonic() + FAILOVER_SECONDS
        while True:
            try:
                return super().call_with_retry(*arguments, **options)
            except (RedisConnectionError, RedisTimeoutError) as error:
                refused = isinstance(error, AuthenticationError) or "CERTIFICATE" in str(error)
                if refused or not self._worthwhile() or time.monotonic() > deadline:
                    raise
            time.sleep(0.2)


def _pool(settings: Settings) -> Primary:
    url = settings.redis.get_secret_value() if settings.redis else ""
    try:
        watched = SentinelUrl.parse(url) if "+sentinel" in url.partition(":")[0] else None
        given = parse_url(watched.primary if watched else url)  # type: ignore[no-untyped-call]
    except ValueError:
        # The error's own text may quote the password.
        raise UsageError(
            "EMBALSE_REDIS: give a URL such as redis://127.0.0.1:6379/0 or "
            "redis+sentinel://host:26379,host:26379/service/0"
        ) from None
    options: dict[str, Any] = {"socket_connect_timeout": 5, "socket_timeout": 60}
    if settings.redis_password:
        options["password"] = settings.redis_password.get_secret_value()
    if tls := url.startswith("rediss"):
        options["ssl_check_hostname"] = True
    if settings.redis_ca_file:
        if not tls:
            raise UsageError(
                "EMBALSE_REDIS_CA_FILE needs a rediss:// URL in EMBALSE_REDIS, or rediss+sentinel://"
            )
        options["ssl_ca_certs"] = str(settings.redis_ca_file)
    options |= given
    kind = options.pop("connection_class", Connection)
    return Primary(kind, _sentinels(settings, watched, options), settings.redis_replicas, **options)


def _sentinels(
    settings: Settings, url: SentinelUrl | None, of_primary: dict[str, Any]
) -> Sentinels | None:
    """They share Redis's TLS settings, and have a login of their own."""
    username, password = settings.redis_sentinel_username, settings.redis_sentinel_password
    if url is None:
        if username or password:
            raise UsageError("a login for Sentinel needs a redis+sentinel:// URL in EMBALSE_REDIS")
        return None
    options = {name: value for name, value in of_primary.items() if name.startswith("ssl_")}
    login = {"username": username, "password": password and password.get_secret_value()}
    tls = url.primary.startswith("rediss")
    return Sentinels(url, options | login | {"ssl": tls, "retry": no_retry()})


def check_server(store: Store) -> list[str]:
    """Refuse a Redis that may drop keys. Returns warnings, such as that it does not persist."""
    # Managed servers often turn CONFIG off, but they answer INFO.
    info = store.redis.info()
    on_disk = "kvrocks_version" in info
    if on_disk:
        check_kvrocks(store, str(info["kvrocks_version"]))
    policy = str(info.get("maxmemory_policy", ""))
    if policy.startswith("allkeys"):
        raise StoreError(
            f"Redis has maxmemory-policy {policy}, so it may evict settlement state unseen: "
            "set it to noeviction"
        )
    warnings = []
    if policy.startswith("volatile"):
        warnings.append(f"Redis has maxmemory-policy {policy}: set it to noeviction")
    if (primary := primary_of(store)) and primary.sentinels and not primary.replicas:
        warnings.append(
            "nothing waits for Redis's replicas, so after a failover you may need "
            "`embalse rebuild`: set EMBALSE_REDIS_REPLICAS"
        )
    if not on_disk and not info.get("aof_enabled"):
        warnings.append(
            "Redis does not persist every write, so after it restarts you will need "
            "`embalse rebuild`: set appendonly yes"
        )
    return warnings
