"""An agent's claim against a month's bill."""

from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from pathlib import PurePath
from threading import Semaphore
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from starlette.requests import ClientDisconnect

from embalse.audit.claim.claim import claim
from embalse.audit.claim.report import Claim
from embalse.facts.fields import Code, Month
from embalse.tabular.documents import Document, documents_in
from embalse_gateway.auditing import ALSO_FILES, Format, answer
from embalse_gateway.dependencies import STRICT_QUERY, CurrentSystem, CurrentViewer, Reader
from embalse_gateway.errors import ApiError, documented
from embalse_gateway.flags import Notation

AT_ONCE = 2
_turns = Semaphore(AT_ONCE)


def _in_turn(caller: Reader) -> Iterator[None]:
    if not _turns.acquire(timeout=1):
        raise ApiError(429, "other claims are being made")
    try:
        yield
    finally:
        _turns.release()


async def _body(request: Request, caller: Reader) -> bytes:
    try:
        return await request.body()
    except ClientDisconnect:
        raise ApiError(400, "the body was cut short", "body") from None


router = APIRouter(tags=["audit"], dependencies=[STRICT_QUERY], responses=documented(409, 429))

Turn = Annotated[None, Depends(_in_turn)]
_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


@router.get("/claim", response_model=Claim, responses=ALSO_FILES)
def read_claim(
    system: CurrentSystem,
    viewer: CurrentViewer,
    turn: Turn,
    agent: Annotated[Code, Query()],
    month: Annotated[Month, Query()],
    format: Format = "json",
) -> Response:
    """Our amounts as formulas over their inputs. The operator's figures are marked as missing."""
    return answer(claim(system, viewer, agent, month), format, f"claim-{month}")


@router.post(
    "/claim",
    response_model=Claim,
    responses=ALSO_FILES | documented(400, 413),
    openapi_extra={"requestBody": {"required": True, "content": _FILE}},
)
def claim_against_a_bill(
    # The body comes first, so that a slow upload holds no turn.
    body: Annotated[bytes, Depends(_body)],
    system: CurrentSystem,
    viewer: CurrentViewer,
    turn: Turn,
    agent: Annotated[Code, Query()],
    month: Annotated[Month, Query()],
    notation: Notation,
    name: Annotated[
        str, Query(max_length=200, description="The file's name, which dates an afac.")
    ] = "body",
    kind: Annotated[str | None, Query(description="The kind of result, if in doubt.")] = None,
    format: Format = "json",
) -> Response:
    """The body is a file that `/reconcile` takes, or a zip of them. Nothing is stored."""
    options = replace(notation, kind=kind)
    with documents_in(Document(name, PurePath(name), 0, lambda: BytesIO(body))) as documents:
        report = claim(system, viewer, agent, month, documents, options)
    return answer(report, format, f"claim-{month}")
