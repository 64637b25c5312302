"""Takes facts in, and answers queries on those that hold."""

from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field
from starlette.requests import ClientDisconnect

from embalse.audit.current_facts import current_facts, fact_columns, fact_model, fact_rows
from embalse.engine.system import System
from embalse.facts.catalog import fact_kinds
from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.record import Record, Source
from embalse.results.rejection import Rejection
from embalse_gateway.access import Caller
from embalse_gateway.api.results import Kind, described, selection
from embalse_gateway.bodies import OPERATORS_ONLY, media_type, split_facts
from embalse_gateway.dependencies import STRICT_QUERY, CurrentSystem, CurrentViewer, Reader, Writer
from embalse_gateway.errors import ApiError, Problem, documented
from embalse_gateway.pages import ALSO_CSV, Paged, download, json_response, page

router = APIRouter(tags=["facts"])

FAULTS_LISTED = 100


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


@router.get("/facts", summary="List the kinds of fact", dependencies=[STRICT_QUERY])
def list_fact_kinds(caller: Reader) -> list[Kind]:
    return described(fact_kinds())


@router.get("/facts/{kind}", responses=ALSO_CSV)
def query_facts(
    kind: str,
    request: Request,
    paging: Paged,
    system: CurrentSystem,
    viewer: CurrentViewer,
    withdrawn: Annotated[bool, Query(description="Also the facts that were withdrawn.")] = False,
) -> Response:
    wanted = selection(request, paging, kind, fact_model)
    facts = current_facts(system.books, viewer, kind, withdrawn=withdrawn, **wanted)
    if not paging.csv:
        return page(facts, paging.limit)
    return download(kind, fact_columns(kind), (row for _, f in facts for row in fact_rows(f)))


@router.post(
    "/facts",
    summary="Post facts",
    dependencies=[STRICT_QUERY],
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
                    record = Record(value, record.source, OPERATORS_ONLY)
                    raise BadFactError(OPERATORS_ONLY)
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
