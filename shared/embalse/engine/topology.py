"""Finds the installed services, and derives who consumes what from their processors' tables."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from embalse.engine.processor import Processor
from embalse.engine.routes import Route
from embalse.errors import EmbalseError

ENTRY_POINTS = "embalse.services"
OWN_SERVICES = ("intake", "outage", "risk", "eve", "link", "transmission", "ledger")
"""Upstream first. Other packages' services run before the ledger, in order of name."""


class Topology:
    """The services and their processors. Data only flows from earlier processors to later ones."""

    def __init__(self, services: Mapping[str, Sequence[Processor]]) -> None:
        self.services = services
        self.processors = {p.name: p for processors in services.values() for p in processors}
        if len(self.processors) < sum(map(len, services.values())):
            raise EmbalseError("two services have a processor of the same name")
        self.routes: dict[str, list[Route]] = {}
        for processor in self.processors.values():
            for kind, table in processor.inputs.items():
                route = Route(processor.name, processor.by_plant, table)
                self.routes.setdefault(kind, []).append(route)


@cache
def topology() -> Topology:
    points: dict[str, EntryPoint] = {}
    for point in entry_points(group=ENTRY_POINTS):
        if points.setdefault(point.name, point).value != point.value:
            raise EmbalseError(f"two packages register a service called {point.name}")
    if missing := [name for name in OWN_SERVICES if name not in points]:
        raise EmbalseError(f"the service {missing[0]} is not installed: install Embalse with pip")
    *upstream, ledger = OWN_SERVICES
    order = [*upstream, *sorted(points.keys() - {*OWN_SERVICES}), ledger]
    return Topology({name: _load(points[name]) for name in order})


def _load(point: EntryPoint) -> Sequence[Processor]:
    try:
        return tuple(point.load())
    except (ImportError, AttributeError, TypeError) as error:
        raise EmbalseError(f"the service {point.name} cannot be loaded: {error}") from None
