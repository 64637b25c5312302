"""What routes ask for. Every route takes one of the roles below, which checks the token."""

from collections.abc import Callable, Iterator
from typing import Annotated

from fastapi import Depends, Request
from fastapi.dependencies.models import Dependant
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.requests import ClientDisconnect

from embalse.audit.visibility import Viewer
from embalse.engine.system import LostDataError, System
from embalse.errors import excerpt, suggestion
from embalse_gateway.access import Access, Caller
from embalse_gateway.errors import ApiError
from embalse_gateway.tokens import Role

_bearer = HTTPBearer(
    auto_error=False,
    scheme_name="token",
    description="From `embalse token add`. A gateway with no token file needs none.",
)

Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


async def _system(request: Request) -> System:
    system: System = request.app.state.system
    return system


async def identify(request: Request, credentials: Credentials) -> Caller:
    access: Access = request.app.state.access
    return access.caller(credentials.credentials if credentials else None)


def _having(*roles: Role) -> Callable[[Caller], Caller]:
    def check(caller: Annotated[Caller, Depends(identify)]) -> Caller:
        if caller.role not in roles:
            needed = " or ".join(roles)
            raise ApiError(403, f"this needs the role {needed}, not {caller.role}", "Authorization")
        return caller

    return check


CurrentSystem = Annotated[System, Depends(_system)]
Operator = Annotated[Caller, Depends(_having("operator"))]
Writer = Annotated[Caller, Depends(_having("operator", "writer"))]
Monitor = Annotated[Caller, Depends(_having("operator", "monitor"))]
Reader = Annotated[Caller, Depends(_having("operator", "agent"))]


async def _body(request: Request, caller: Operator) -> bytes:
    try:
        return await request.body()
    except ClientDisconnect:
        raise ApiError(400, "the body was cut short", "body") from None


Body = Annotated[bytes, Depends(_body)]
"""An operator's whole body, for a route that runs in a thread."""


def _sound(system: CurrentSystem, caller: Reader) -> System:
    if loss := system.soundness().loss:
        raise LostDataError(loss)
    return system


SoundSystem = Annotated[System, Depends(_sound)]
"""For a reader of the books, who must not be given old figures as if they were current."""


async def _viewer(system: SoundSystem, caller: Reader) -> Viewer:
    return Viewer(system.store, caller.agent)


CurrentViewer = Annotated[Viewer, Depends(_viewer)]
"""The operator or an agent. Pass everything that the route returns through it."""


def refuse_unknown(request: Request, *undeclared: str) -> None:
    """Refuses a query parameter that the route would ignore, since the reply looks like an answer.

    Call it in a route that reads parameters of its own, which its signature cannot name.
    """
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
