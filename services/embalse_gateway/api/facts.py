"""Takes facts in."""

from collections.abc import Iterator

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field
from starlette.requests import ClientDisconnect

from embalse.engine.system import System
from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.record import Record, Source
from embalse.results.rejection import Rejection
from embalse_gateway.access import Caller
from embalse_gateway.bodies import media_type, split_facts
from embalse_gateway.dependencies import STRICT_QUERY, CurrentSystem, Writer
from embalse_gateway.errors import ApiError, Problem, documented
from embalse_gateway.pages import json_response

router = APIRouter(tags=["facts"], dependencies=[STRICT_QUERY])

FAULTS_LISTED = 100
_OPERATORS_ONLY = "kind: only an operator may accept a value"


class InvalidFact(BaseModel):
    position: int = Field(description="Its line, or its place in the array, from 1.")
    field: str | None
    reason: str
    rejection: str = Field(description="The id of the rejection that keeps it.")


class Receipt(BaseModel):
    accepted: int = Field(description="Valid facts. One that conflicts is rejected later on.")
    rejected: int
    invalid: list[InvalidFact] = Field(description=f"The first {FAULTS_LISTED} of the rejected.")


class Refusal(Receipt):
    error: Problem


@router.post(
    "/facts",
    summary="Post facts",
    status_code=202,
    response_model=Receipt,
    responses=documented(400, 413, 415)
    | {422: {"model": Refusal, "description": "No fact is valid. Each is kept as a rejection."}},
)
async def post_facts(request: Request, system: CurrentSystem, caller: Writer) -> Response:
    """A fact, a JSON array or JSON Lines. The answer comes once they are durable.

    An invalid fact becomes a rejection and does not hold the others back. Sending a fact again
    changes nothing, so a request that failed can be repeated.
    """
    media = media_type(request.headers.get("content-type", ""))
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise ApiError(415, "send the body uncompressed", "Content-Encoding")
    try:
        body = await request.body()
    except ClientDisconnect:
        raise ApiError(400, "the body was cut short, so none of it was taken", "body") from None
    receipt = await run_in_threadpool(_take, system, body, media, caller)
    if receipt.accepted or not receipt.rejected:
        return json_response(receipt.model_dump(), 202)
    first = receipt.invalid[0]
    error = Problem(code="invalid", message=first.reason, field=first.field)
    return json_response(Refusal(**dict(receipt), error=error).model_dump(), 422)


def _take(system: System, body: bytes, media: str, caller: Caller) -> Receipt:
    receipt = Receipt(accepted=0, rejected=0, invalid=[])
    facts = split_facts(body, media)

    def checked() -> Iterator[Record]:
        for position, value in facts:
            record = Record(value, Source(f"api:{caller.name}", position))
            try:
                if parse_fact(value).kind == "acceptance" and caller.role != "operator":
                    record = Record(value, record.source, _OPERATORS_ONLY)
                    raise BadFactError(_OPERATORS_ONLY)
                receipt.accepted += 1
            except BadFactError as error:
                receipt.rejected += 1
                if receipt.rejected <= FAULTS_LISTED:
                    receipt.invalid.append(_invalid(record, error))
            yield record

    system.send(checked())
    return receipt


def _invalid(record: Record, error: BadFactError) -> InvalidFact:
    kept = Rejection.of(record, str(error), error.field)
    return InvalidFact(
        position=record.source.position, field=kept.field, reason=kept.reason, rejection=kept.id
    )
