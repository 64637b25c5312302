"""Opens the system that the settings name."""

from collections.abc import Iterator
from contextlib import contextmanager

from embalse.engine.system import System
from embalse.engine.topology import topology
from embalse.settings import read_settings
from embalse.transport.embedded.folder import visit


@contextmanager
def open_system() -> Iterator[System]:
    """The running system, for the length of one command."""
    settings = read_settings()
    if settings.kafka is None:
        with visit(settings.data, topology()) as embedded:
            yield embedded
        return
    from embalse.transport.kafka.system import open_kafka_system

    with open_kafka_system(settings, topology(), patient=True) as system:
        yield system
