"""The dashboard: static files, and the few sums that they cannot get from the API."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, FastAPI, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from embalse_gateway.console import data, forms, overview
from embalse_gateway.errors import ApiError

STATIC = Path(__file__).parent / "static"

_files = APIRouter()


@_files.api_route("/", methods=["GET", "HEAD"])
async def page() -> Response:
    """It holds no figure, so it needs no token."""
    return FileResponse(STATIC / "index.html")


@_files.get("/console/plotly.js")
async def plotly() -> Response:
    # Importing the package would take a second, and only this file of it is needed.
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ApiError(404, "the plotly package is not installed")
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return FileResponse(script, headers={"Cache-Control": "max-age=86400"})


def install(app: FastAPI) -> None:
    app.include_router(_files, include_in_schema=False)
    for module in (data, forms, overview):
        app.include_router(module.router, prefix="/console/data", include_in_schema=False)
    app.mount("/console", StaticFiles(directory=STATIC))
