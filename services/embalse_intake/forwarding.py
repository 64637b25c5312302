"""Sends each change to the processors that consume its kind, and need it for that plant."""

from collections import defaultdict

import msgspec

from embalse.engine.fact_store import key_at
from embalse.engine.processor import Context
from embalse.engine.routes import Route
from embalse.engine.tables import HELD, Gate, own_table
from embalse.keys import join
from embalse_intake.screening import Values, current_values, held_rows

# For each gated route, the plants whose facts it lets through. A gate never closes again.
OPEN_GATES = own_table("open_gates", bool)


class Forwarder:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._routes = context.out.routes
        self._opened_by: dict[str, list[tuple[Route, Gate]]] = defaultdict(list)
        for route in (route for routes in self._routes.values() for route in routes):
            if gate := route.table.gate:
                for kind in gate.kinds:
                    self._opened_by[kind].append((route, gate))
        self._passable: dict[tuple[str, str], list[Route]] = {}

    def forward(self, kind: str, subject: str, changes: Values) -> None:
        if (kind, subject) not in self._passable:
            routes = self._routes.get(kind, ())
            passable = [r for r in routes if r.table.gate is None or self._is_open(r, subject)]
            self._passable[kind, subject] = passable
        for route in self._passable[kind, subject]:
            self._send(route, subject, changes)
        self.open_gates(kind, subject, changes)

    def _is_open(self, route: Route, plant: str) -> bool:
        return bool(self._context.get(OPEN_GATES, join(route.processor, route.table.name), plant))

    def _open(self, route: Route, plant: str) -> None:
        """Open a gate, and send what it had held back."""
        kind = route.table.name
        self._context.put(OPEN_GATES, join(route.processor, kind), plant, True)
        self._passable.pop((kind, plant), None)
        self.fill(route, plant)

    def fill(self, route: Route, subject: str) -> None:
        """Send a route all that it may have of one subject."""
        context, kind = self._context, route.table.name
        if route.table.gate is None or self._is_open(route, subject):
            held = dict.fromkeys(held_rows(context, kind, subject), HELD)
            self._send(route, subject, current_values(context, kind, subject) | held)

    def open_gates(self, kind: str, subject: str, changes: Values) -> None:
        for route, gate in self._opened_by.get(kind, ()):
            if not self._is_open(route, subject):
                values = (msgspec.json.decode(value) for value in changes.values() if value)
                if any(map(gate.opens, values)):
                    self._open(route, subject)

    def _send(self, route: Route, subject: str, changes: Values) -> None:
        out, kind = self._context.out, route.table.name
        for partition in route.partitions(subject, out.partitions):
            for rest, value in changes.items():
                out.send(route.processor, partition, (kind, key_at(kind, subject, rest), value))


def forwarder(context: Context) -> Forwarder:
    if "forwarder" not in context.memo:
        context.memo["forwarder"] = Forwarder(context)
    return context.memo["forwarder"]  # type: ignore[no-any-return]
