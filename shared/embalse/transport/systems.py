"""Joins the services into one topology, and opens the system that the settings name."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import embalse_eve
import embalse_intake
import embalse_ledger
import embalse_link
import embalse_outage
import embalse_risk
import embalse_transmission
from embalse.engine.system import System
from embalse.engine.topology import Topology
from embalse.errors import UsageError
from embalse.rules import Rulebook
from embalse.settings import Settings, read_settings
from embalse.tabular.errors import FileError
from embalse.tabular.text import decode_text
from embalse.transport.embedded.folder import visit


@cache
def topology() -> Topology:
    return Topology(
        {
            "intake": embalse_intake.PROCESSORS,
            "outage": embalse_outage.PROCESSORS,
            "risk": embalse_risk.PROCESSORS,
            "eve": embalse_eve.PROCESSORS,
            "link": embalse_link.PROCESSORS,
            "transmission": embalse_transmission.PROCESSORS,
            "ledger": embalse_ledger.PROCESSORS,
        }
    )


def read_rulebook(path: Path | None) -> Rulebook:
    if path is None:
        return Rulebook()
    try:
        return Rulebook(decode_text(path.read_bytes()))
    except OSError as error:
        raise UsageError(f"cannot read the rules in {path}: {error.strerror}") from None
    except (UsageError, FileError) as error:
        raise UsageError(f"{path}: {error}") from None


@contextmanager
def open_system() -> Iterator[System]:
    """The running system, for the length of one command."""
    settings = read_settings()
    if settings.kafka is None:
        with visit(settings.data, topology()) as embedded:
            yield embedded
        return
    from embalse.transport.kafka.system import open_kafka_system

    with open_kafka_system(settings, topology()) as system:
        yield system


def kafka_settings(command: str) -> Settings:
    """The settings, for a command that has no meaning on the embedded system."""
    settings = read_settings()
    if settings.kafka is None:
        raise UsageError(
            f"`embalse {command}` works on Kafka and Redis: set EMBALSE_KAFKA and EMBALSE_REDIS"
        )
    return settings
