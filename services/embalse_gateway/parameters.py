"""Refuses a query parameter that its route would ignore, since the reply looks like an answer."""

from collections.abc import Iterator

from fastapi import Depends, Request
from fastapi.dependencies.models import Dependant

from embalse.errors import excerpt, suggestion
from embalse_gateway.errors import ApiError


def refuse_unknown(request: Request, *undeclared: str) -> None:
    """Call it in a route that reads parameters of its own, which its signature cannot name."""
    known = {*_declared(request.scope["route"].dependant), *undeclared}
    for name in request.query_params:
        if name not in known:
            raise ApiError(422, f"{excerpt(name)} is unknown here{suggestion(name, known)}", name)
        if len(request.query_params.getlist(name)) > 1:
            raise ApiError(422, f"{name}: give it once", name)


def _declared(dependant: Dependant) -> Iterator[str]:
    yield from (parameter.alias for parameter in dependant.query_params)
    for dependency in dependant.dependencies:
        yield from _declared(dependency)


async def _only_declared(request: Request) -> None:
    refuse_unknown(request)


STRICT_QUERY = Depends(_only_declared)
"""For every other route."""
