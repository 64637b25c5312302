"""Structured logs on standard error, with every secret masked before a line is written."""

import logging
import os
import re
import sys
import threading
from collections.abc import Iterator, Mapping
from types import TracebackType
from typing import Any
from urllib.parse import unquote, unquote_plus

import structlog
from structlog.typing import EventDict, Processor

from embalse.errors import UsageError

MASK = "***"
LEVELS = ("debug", "info", "warning", "error")

# These log each request or frame below WARNING, and a SASL frame holds the password.
_LIBRARIES = ("aiokafka", "asyncio", "faust", "httpcore", "httpx", "kafka", "mode", "redis")

_SECRET_NAME = re.compile(r"(^|[_-])(password|secret|token|authorization|cookie)$", re.IGNORECASE)
_URL_PASSWORD = re.compile(r"(://[^:/@\s]*:)(\S+)(?=@)")
_QUERY_SECRET = re.compile(r"((?:password|token)=)([^&\s]+)", re.IGNORECASE)
_CREDENTIALS = re.compile(r"\b(Bearer |Basic )([\w.~+/=-]{12,})")


class Masker:
    """Masks the secrets in the settings, fields named like one, and text shaped like one."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        # repr() is how a secret with a quote or a backslash shows inside an error's text.
        forms = {form for text in _secrets(environment) for form in (text, repr(text)[1:-1])}
        self._secrets = sorted(forms - {""}, key=len, reverse=True)

    def __call__(self, logger: object, method: str, event: EventDict) -> EventDict:
        return self._fields(event)

    def _fields(self, fields: Mapping[Any, Any]) -> dict[str, Any]:
        return {
            str(name): MASK if _SECRET_NAME.search(str(name)) else self._value(value)
            for name, value in fields.items()
        }

    def _value(self, value: object) -> object:
        if value is None or isinstance(value, bool | int | float):
            return value
        if isinstance(value, Mapping):
            return self._fields(value)
        if isinstance(value, list | tuple | set | frozenset):
            return [self._value(item) for item in value]
        text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        for secret in self._secrets:
            text = text.replace(secret, MASK)
        for shape in (_URL_PASSWORD, _QUERY_SECRET, _CREDENTIALS):
            text = shape.sub(rf"\1{MASK}", text)
        return text


def _secrets(environment: Mapping[str, str]) -> Iterator[str]:
    for name, value in environment.items():
        if not name.upper().startswith("EMBALSE_"):
            continue
        if _SECRET_NAME.search(name):
            yield value
        for _, password in _URL_PASSWORD.findall(value) + _QUERY_SECRET.findall(value):
            yield from (password, unquote(password), unquote_plus(password))


def configure_logging() -> None:
    """Log one JSON object a line, or plain text on a terminal, from EMBALSE_LOG_LEVEL up.

    Libraries' records, warnings and uncaught exceptions take the same path, so the same masking.
    """
    name = (os.environ.get("EMBALSE_LOG_LEVEL") or "info").lower()
    if name not in LEVELS:
        raise UsageError(f"EMBALSE_LOG_LEVEL: use one of {', '.join(LEVELS)}")
    level = logging.getLevelNamesMapping()[name.upper()]
    stamps: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.stdlib.add_logger_name,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
    ]
    structlog.configure(
        processors=[*stamps, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.stdlib.BoundLogger,
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_formatter(stamps))
    logging.basicConfig(handlers=[handler], level=level, force=True)
    for library in _LIBRARIES:
        logging.getLogger(library).setLevel(max(level, logging.WARNING))
    logging.captureWarnings(True)
    # After a failed format, logging would print the record's raw arguments.
    logging.raiseExceptions = False
    sys.excepthook = _log_uncaught
    threading.excepthook = lambda hook: _log_uncaught(*hook[:3])


def _formatter(stamps: list[Processor]) -> logging.Formatter:
    render: Processor = structlog.processors.JSONRenderer()
    if sys.stderr.isatty():
        plain = structlog.dev.plain_traceback
        render = structlog.dev.ConsoleRenderer(colors=False, exception_formatter=plain)
    return structlog.stdlib.ProcessorFormatter(
        foreign_pre_chain=stamps,
        processors=[
            structlog.stdlib.ProcessorFormatter.remove_processors_meta,
            # Tracebacks become text here, with no local variables, so that they are masked too.
            structlog.processors.format_exc_info,
            Masker(os.environ),
            render,
        ],
    )


def _log_uncaught(
    kind: type[BaseException], error: BaseException | None, traceback: TracebackType | None
) -> None:
    if not issubclass(kind, KeyboardInterrupt | SystemExit):
        structlog.get_logger().critical("uncaught exception", exc_info=(kind, error, traceback))
