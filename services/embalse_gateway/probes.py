"""/metrics, /healthz and /readyz on the gateway's own port."""

from fastapi import APIRouter, Response

from embalse.engine.system import System
from embalse.telemetry.health import Health
from embalse.transport.embedded.streams import EmbeddedSystem
from embalse.transport.probes import Probes
from embalse_gateway.dependencies import Monitor


def router(system: System, health: Health | None) -> APIRouter:
    has_worker = health is not None or isinstance(system, EmbeddedSystem)
    probes = Probes(system, [*(system.topology.services if has_worker else ()), "gateway"], health)
    routes = APIRouter(include_in_schema=False)

    def answer(path: str) -> Response:
        status, body, content_type = probes.answer(path)
        return Response(body, status, {"Content-Type": content_type})

    @routes.get("/metrics")
    def metrics(caller: Monitor) -> Response:
        """They carry every plant's figures."""
        return answer("/metrics")

    @routes.api_route("/healthz", methods=["GET", "HEAD"])
    async def healthz() -> Response:
        """It reads nothing, so it need not wait for a thread when they are all busy."""
        return answer("/healthz")

    @routes.api_route("/readyz", methods=["GET", "HEAD"])
    def readyz() -> Response:
        return answer("/readyz")

    return routes
