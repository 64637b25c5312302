"""Turns whatever ended a command into one message and an exit status."""

import os
import sys
import traceback

from embalse.errors import EmbalseError, UsageError
from embalse.wording.language import configured, speaking, translate


def wants_tracebacks() -> bool:
    return os.environ.get("EMBALSE_LOG_LEVEL", "").lower() == "debug"


def describe(error: Exception) -> tuple[str, int]:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror, 1
    if isinstance(error, EmbalseError | OSError):
        return str(error), 2 if isinstance(error, UsageError) else 1
    if isinstance(error, UnicodeEncodeError) and (garbled := _garbled_argument()):
        return f"{garbled!a} is not UTF-8 text: check the terminal's encoding", 2
    from redis import RedisError

    from embalse.telemetry.logging import Masker

    if wants_tracebacks():
        text = "".join(traceback.format_exception(error))
    elif isinstance(error, RedisError):
        text = f"Redis failed, or the system has stopped: {error}"
    else:
        text = f"a defect in Embalse: {error!r}. EMBALSE_LOG_LEVEL=debug shows where it arose"
    return Masker(os.environ)(None, "error", {"event": text})["event"], 1


def worded(message: str) -> str:
    try:
        with speaking(configured()):
            return translate(message)
    except UsageError:
        return message  # The language is itself what is wrong.


def _garbled_argument() -> str | None:
    """Python keeps the bytes that it cannot decode as lone surrogates, fit only for a path."""
    return next((word for word in sys.argv if word.encode(errors="ignore").decode() != word), None)
