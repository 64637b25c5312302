"""The dashboard: static files, and the few sums that they cannot get from the API."""

from fastapi import FastAPI

from embalse_gateway.console import assets, data, forms, overview


def install(app: FastAPI) -> None:
    for module in (data, forms, overview):
        app.include_router(module.router, prefix="/console/data", include_in_schema=False)
    app.include_router(assets.router, include_in_schema=False)
