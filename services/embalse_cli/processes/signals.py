"""How a signal ends a process: in good order if it can, and in a bounded time in any case."""

import faulthandler
import signal
import sys
from functools import cache
from queue import SimpleQueue
from threading import Event, Thread

GRACE_SECONDS = 45
"""Longer than a worker takes to drain and leave, and shorter than its container is given."""
_STDERR = 2


def stop_on_signals(*more: signal.Signals) -> Event:
    """An event that SIGTERM and SIGINT set."""
    stop, received = Event(), SimpleQueue[int]()

    # A handler runs between two steps of the main thread, which may then hold the event's lock.
    # SimpleQueue.put is made for such places.
    def handle(number: int, _: object) -> None:
        _set_deadline()
        received.put(number)

    def pass_on() -> None:
        received.get()
        stop.set()

    Thread(target=pass_on, name="signals", daemon=True).start()
    for number in (signal.SIGTERM, signal.SIGINT, *more):
        signal.signal(number, handle)
    return stop


def exit_on_sigterm() -> None:
    """As an exception, so that temporary files are removed."""

    def handle(number: int, _: object) -> None:
        _set_deadline()
        sys.exit(128 + number)

    signal.signal(signal.SIGTERM, handle)


@cache
def _set_deadline() -> None:
    """Past it, print where each thread is stuck and exit 1. Later signals do not put it off."""
    faulthandler.dump_traceback_later(GRACE_SECONDS, exit=True, file=_STDERR)
    # For when what is stuck is the standard error itself.
    signal.alarm(GRACE_SECONDS + 2)
