"""Puts the gateway's routes together."""

from importlib import import_module
from pkgutil import iter_modules
from threading import Event

from fastapi import Depends, FastAPI

from embalse.engine.system import System
from embalse.telemetry.health import Health
from embalse_gateway import api, console, errors, probes
from embalse_gateway.access import Access
from embalse_gateway.dependencies import identify
from embalse_gateway.guard import Guard
from embalse_gateway.openapi import describe_kinds
from embalse_gateway.streams import Streams

API = "/api/v1"


def create_app(
    system: System, access: Access, stop: Event | None = None, health: Health | None = None
) -> FastAPI:
    app = FastAPI(
        title="Embalse",
        version="1",
        summary="Settlement for Colombia's wholesale electricity market.",
        openapi_url=f"{API}/openapi.json",
        # These two pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.system, app.state.access = system, access
    app.state.streams = Streams(stop or Event())
    app.add_middleware(Guard, access=access)
    errors.install(app)
    for module in iter_modules(api.__path__):
        router = getattr(import_module(f"{api.__name__}.{module.name}"), "router", None)
        if router is not None:
            app.include_router(
                router,
                prefix=API,
                dependencies=[Depends(identify)],
                responses=errors.documented(401, 403, 404, 422, 503),
            )
    app.include_router(probes.router(system, health))
    console.install(app)
    describe_kinds(app)
    return app
