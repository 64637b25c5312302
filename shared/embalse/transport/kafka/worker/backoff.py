"""How long to wait before trying a server again."""

import random
import time
from threading import Event

import structlog
from redis import RedisError

from embalse.store.connection import explained
from embalse.store.keyspace import StoreError, UnavailableError

FIRST_SECONDS = 0.1
LONGEST_SECONDS = 5.0
_RECOVERED_SECONDS = 10.0

log = structlog.get_logger()


class Backoff:
    """Doubles up to a bound, and starts over after a spell without a failure."""

    def __init__(self) -> None:
        self._delay = FIRST_SECONDS
        self._retried = time.monotonic()

    def next_seconds(self) -> float:
        if time.monotonic() - self._retried > _RECOVERED_SECONDS:
            self._delay = FIRST_SECONDS
        # Two workers that keep fencing each other must not do it in step.
        seconds = round(self._delay * random.uniform(0.5, 1), 3)
        self._delay = min(2 * self._delay, LONGEST_SECONDS)
        self._retried = time.monotonic() + seconds
        return seconds

    def wait(self, reason: str, stop: Event) -> None:
        seconds = self.next_seconds()
        log.warning("waiting for a server", reason=reason, retry_seconds=seconds)
        stop.wait(seconds)


def passing(error: UnavailableError | RedisError) -> str:
    """Why a server cannot be used now. Raises if waiting will not help."""
    trouble = explained(error) if isinstance(error, RedisError) else error
    if isinstance(trouble, StoreError):
        raise trouble from None
    return str(trouble)
