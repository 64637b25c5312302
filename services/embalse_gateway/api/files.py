"""Takes files in, as `embalse load` does."""

import logging
import time
from dataclasses import replace
from io import BytesIO
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile
from typing import IO, Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi import Path as InPath
from fastapi.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from embalse.engine.system import System
from embalse.facts.catalog import fact_kinds
from embalse.ingest.options import Options
from embalse.ingest.sources.fact_tables import check_kind
from embalse.ingest.template import write_workbook_template
from embalse.tabular.documents import Document, documents_in
from embalse.tabular.xlsx_writer import MEDIA_TYPE
from embalse_gateway.access import Caller
from embalse_gateway.dependencies import STRICT_QUERY, CurrentSystem, Operator, Writer
from embalse_gateway.errors import ApiError, ErrorBody, Problem, documented
from embalse_gateway.flags import Reading
from embalse_gateway.pages import json_response
from embalse_gateway.uploads import Account, Upload, chosen
from embalse_gateway.work import CurrentWorkload, Tracker, Work

log = logging.getLogger(__name__)

router = APIRouter(tags=["facts"], dependencies=[STRICT_QUERY])

_SPAN = r"[0-9]{1,9}(-[0-9]{1,9})?"
_BINARY = {"schema": {"type": "string", "format": "binary"}}


class Unread(Account):
    error: Problem


@router.post(
    "/files",
    summary="Load a file",
    status_code=202,
    response_model=Account,
    responses=documented(400, 413, 415, 429)
    | {422: {"model": Unread | ErrorBody, "description": "It gave no fact, or asks a question."}},
    openapi_extra={
        "requestBody": {"required": True, "content": {"application/octet-stream": _BINARY}}
    },
)
async def post_file(
    request: Request,
    system: CurrentSystem,
    caller: Writer,
    workload: CurrentWorkload,
    options: Reading,
    name: Annotated[
        str,
        Query(
            max_length=400,
            pattern=r"^[^\x00-\x1f\x7f]+$",
            description="The file's name, with any folders: they may hold its metric and year. "
            "The files of a zip named `.` go by their own names.",
        ),
    ],
    modified: Annotated[
        int | None,
        Query(ge=0, lt=2**32, description="When it was saved, in Unix seconds; by default, now."),
    ] = None,
    only: Annotated[
        str | None,
        Query(pattern=rf"^{_SPAN}(,{_SPAN})*$", description="Which files of a zip, as `1,4-6`."),
    ] = None,
    wait: Annotated[
        bool, Query(description="Answer once it is settled, or after a minute of waiting.")
    ] = False,
) -> Response:
    """The body is one file or one zip, of up to 512 MiB. The answer comes once it is durable.

    Loading a file again changes nothing, so a request that failed can be repeated.
    """
    if wait and caller.role != "operator":
        raise ApiError(403, "only an operator may wait to hear what became of the facts", "wait")
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise ApiError(415, "send the body uncompressed, or as a zip", "Content-Encoding")
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise ApiError(415, "send the file itself as the body, and not a form", "Content-Type")
    with (
        workload.tracking("upload", caller, name) as tracker,
        NamedTemporaryFile(prefix="embalse-") as copy,
    ):
        await _receive(request, copy, tracker)
        saved_ns = time.time_ns() if modified is None else modified * 10**9
        place = PurePosixPath(name.replace("\\", "/"))
        upload = Document(name, place, saved_ns, lambda: Path(copy.name).open("rb"))  # noqa: SIM115
        account = await run_in_threadpool(
            _load, system, caller, tracker, upload, only, options, wait
        )
    log.info("%s loaded %r: %d facts", caller.name, name, account.accepted)
    if account.accepted or not (account.rejected or account.questions):
        return json_response(account.model_dump(), 202)
    return json_response(Unread(**dict(account), error=_problem(account)).model_dump(), 422)


async def _receive(request: Request, copy: IO[bytes], tracker: Tracker) -> None:
    try:
        async for chunk in request.stream():
            await run_in_threadpool(copy.write, chunk)
            tracker.at("receiving", copy.tell())
    except ClientDisconnect:
        raise ApiError(400, "the body was cut short, so none of it was taken", "body") from None
    copy.flush()
    if not copy.tell():
        raise ApiError(400, "the body is empty: send one file, or one zip", "body")


def _load(
    system: System,
    caller: Caller,
    tracker: Tracker,
    upload: Document,
    only: str | None,
    options: Options,
    wait: bool,
) -> Account:
    with documents_in(upload) as documents:
        if not documents:
            raise ApiError(422, "there is no file in the archive", "body")
        files = chosen([replace(d, name=d.name.removeprefix("./")) for d in documents], only)
        if not files:
            raise ApiError(422, "only: the upload has no file with such a number", "only")
        return Upload(caller, tracker, files).load(system, options, wait)


def _problem(account: Account) -> Problem:
    for question in account.questions:
        return Problem(code="ambiguous", message=question.reason, field=question.parameter)
    reasons = (file.reason for file in account.files if file.reason)
    return Problem(code="invalid", message=next(reasons, "no fact is valid"), field="body")


@router.get("/work", summary="Follow long work")
async def list_work(caller: Operator, workload: CurrentWorkload) -> list[Work]:
    """The uploads and what-ifs that this gateway is answering."""
    return workload.listed()


@router.get(
    "/templates/{kind}",
    summary="Get an empty table",
    response_class=Response,
    responses={200: {"content": {MEDIA_TYPE: {}}}},
)
def read_template(
    kind: Annotated[str, InPath(json_schema_extra={"enum": list(fact_kinds())})], caller: Operator
) -> Response:
    """A workbook for one kind of fact, to be filled in and loaded."""
    kind, file = check_kind(kind), BytesIO()
    write_workbook_template(kind, file)
    headers = {"Content-Disposition": f'attachment; filename="{kind}.xlsx"'}
    return Response(file.getvalue(), headers=headers, media_type=MEDIA_TYPE)
