"""Sends each change to the processors that consume its kind, and need it for that plant."""

import msgspec

from embalse.facts.claims import current_value
from embalse.keys import join
from embalse.runtime.fact_store import claims_table, is_hourly, key_at
from embalse.runtime.processor import Context
from embalse.runtime.tables import own_table
from embalse.runtime.topology import Route

# For each gated route, the plants whose facts it lets through. A gate never closes again.
OPEN_GATES = own_table("open_gates", bool)


class Forwarder:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._routes = context.out.topology.routes
        self._gated = [r for routes in self._routes.values() for r in routes if r.table.gate]

    def forward(self, kind: str, subject: str, changes: dict[str, bytes | None]) -> None:
        for route in self._routes.get(kind, ()):
            if route.table.gate is None or self._is_open(route, subject):
                self._send(route, subject, changes)
        for route in self._gated:
            gate = route.table.gate
            if gate and kind in gate.kinds and not self._is_open(route, subject):
                values = (msgspec.json.decode(value) for value in changes.values() if value)
                if any(map(gate.opens, values)):
                    self._open(route, subject)

    def _is_open(self, route: Route, plant: str) -> bool:
        return bool(self._context.get(OPEN_GATES, join(route.processor, route.table.name), plant))

    def _open(self, route: Route, plant: str) -> None:
        """Open a gate, and send what it had held back."""
        kind = route.table.name
        self._context.put(OPEN_GATES, join(route.processor, kind), plant, True)
        held = self._context.rows(claims_table(kind), plant)
        hourly = is_hourly(kind)
        self._send(route, plant, {row: current_value(held[row], hourly) for row in held})

    def _send(self, route: Route, subject: str, changes: dict[str, bytes | None]) -> None:
        out, kind = self._context.out, route.table.name
        for partition in route.partitions(subject, out.partitions):
            for rest, value in changes.items():
                out.send(route.processor, partition, (kind, key_at(subject, rest), value))
