"""How every client reaches the brokers, and what their failures become."""

import logging
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from aiokafka.errors import IllegalOperation, KafkaError

from embalse.errors import UsageError
from embalse.settings import Settings
from embalse.store.keyspace import UnavailableError
from embalse.transport.kafka.oauth import ClientCredentials

REQUEST_SECONDS = 30
_REPEAT_SECONDS = 10
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_EXTENSION = re.compile(r"(?!auth=)([A-Za-z]+)=([ -~]+)")


def client_options(settings: Settings) -> dict[str, Any]:
    """The keyword arguments that all of aiokafka's clients take."""
    protocol = settings.kafka_security_protocol
    options: dict[str, Any] = {
        "bootstrap_servers": _servers(settings.kafka or ""),
        "client_id": settings.prefix,
        "request_timeout_ms": int(max(REQUEST_SECONDS, 2 * settings.session_seconds) * 1000),
        "security_protocol": protocol,
    }
    # A credential that the protocol leaves unused means that the operator expects protection.
    if protocol.endswith("SSL"):
        options["ssl_context"] = _tls(settings)
    elif settings.kafka_ca_file or settings.kafka_cert_file or settings.kafka_key_file:
        raise UsageError("certificates need EMBALSE_KAFKA_SECURITY_PROTOCOL=SSL or SASL_SSL")
    if protocol.startswith("SASL"):
        if not (settings.kafka_username and settings.kafka_password):
            raise UsageError(f"{protocol} needs EMBALSE_KAFKA_USERNAME and EMBALSE_KAFKA_PASSWORD")
        options["sasl_mechanism"] = settings.kafka_sasl_mechanism
        credentials = settings.kafka_username, settings.kafka_password.get_secret_value()
        if settings.kafka_sasl_mechanism == "OAUTHBEARER":
            options["sasl_oauth_token_provider"] = _token_provider(settings, credentials)
        else:
            options["sasl_plain_username"], options["sasl_plain_password"] = credentials
    elif settings.kafka_username or settings.kafka_password:
        raise UsageError(
            "a Kafka password needs EMBALSE_KAFKA_SECURITY_PROTOCOL=SASL_SSL or SASL_PLAINTEXT"
        )
    oauth = settings.kafka_oauth_url, settings.kafka_oauth_scope, settings.kafka_oauth_extensions
    if any(oauth) and "sasl_oauth_token_provider" not in options:
        raise UsageError(
            "EMBALSE_KAFKA_OAUTH_* need EMBALSE_KAFKA_SASL_MECHANISM=OAUTHBEARER and "
            "EMBALSE_KAFKA_SECURITY_PROTOCOL=SASL_SSL or SASL_PLAINTEXT"
        )
    return options


def _token_provider(settings: Settings, credentials: tuple[str, str]) -> ClientCredentials:
    try:
        url = urlsplit(settings.kafka_oauth_url or "")
        is_url = url.scheme in ("http", "https") and url.hostname and url.port != 0
    except ValueError:
        is_url = False
    if not is_url or "@" in url.netloc:
        raise UsageError(
            "OAUTHBEARER needs EMBALSE_KAFKA_OAUTH_URL: give the token endpoint as "
            "https://host/path, with no credentials in it"
        )
    is_protected = url.scheme == "https" or url.hostname in _LOOPBACK
    if settings.kafka_security_protocol == "SASL_SSL" and not is_protected:
        raise UsageError("EMBALSE_KAFKA_OAUTH_URL: use https, or the secret travels in the clear")
    extensions = {}
    for pair in filter(None, (settings.kafka_oauth_extensions or "").split(",")):
        if not (found := _EXTENSION.fullmatch(pair.strip())):
            raise UsageError(
                "EMBALSE_KAFKA_OAUTH_EXTENSIONS: give name=value, with commas between them"
            )
        extensions[found[1]] = found[2]
    # The token server's certificate is often a public one where the brokers' is not.
    tls = ssl.create_default_context()
    if settings.kafka_ca_file:
        tls.load_verify_locations(settings.kafka_ca_file)
    return ClientCredentials(url.geturl(), credentials, settings.kafka_oauth_scope, extensions, tls)


def _servers(text: str) -> list[str]:
    servers = [server.strip() for server in text.split(",")]
    for server in servers:
        host, _, port = server.rpartition(":")
        if not host or {"/", "@"} & {*host} or not port.isdecimal() or int(port) > 65535:
            raise UsageError("EMBALSE_KAFKA: give host:port, or several with commas between them")
    return servers


def _tls(settings: Settings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ca_file)
        if settings.kafka_cert_file:
            context.load_cert_chain(settings.kafka_cert_file, settings.kafka_key_file, password="")
    except OSError as error:
        raise UsageError(f"cannot read Kafka's certificates as unencrypted PEM: {error}") from None
    return context


class _Repeats(logging.Filter):
    """aiokafka logs every retry, so a repeat gets through only now and then."""

    def __init__(self) -> None:
        super().__init__()
        self._passed: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        line = record.pathname, record.lineno
        if record.created - self._passed.get(line, 0) < _REPEAT_SECONDS:
            return False
        self._passed[line] = record.created
        return True


for _part in ("", ".consumer.fetcher", ".consumer.group_coordinator", ".producer.sender"):
    logging.getLogger(f"aiokafka{_part}").addFilter(_Repeats())
# A command that sets up no log gives the reason in its own error instead.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())


@contextmanager
def kafka_errors() -> Iterator[None]:
    """Turn a client's failure into an UnavailableError that gives its cause."""
    try:
        yield
    # A producer that was fenced trips its own assertions on the next call, or refuses it.
    except (KafkaError, OSError, AssertionError, IllegalOperation) as error:
        cause = str(error) or type(error).__name__
        raise UnavailableError(f"cannot use Kafka (EMBALSE_KAFKA): {cause}") from None
