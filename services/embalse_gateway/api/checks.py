"""The operator's checks and trials. Each reads the whole of the books, so one runs at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from io import BytesIO
from pathlib import PurePath
from threading import Lock
from typing import Annotated

import msgspec
from fastapi import APIRouter, Depends, Query, Response

from embalse.audit.moments import Patience
from embalse.audit.reconcile.differences import Reconciliation, reconcile
from embalse.audit.verify import Verification, verify
from embalse.audit.what_if import WhatIf, what_if
from embalse.errors import UsageError
from embalse.facts.fields import Cop
from embalse.facts.record import Record, Source
from embalse.quantities import ZERO
from embalse.rules import Rulebook
from embalse.tabular.documents import Document
from embalse_gateway.auditing import ALSO_FILES, PATIENCE_SECONDS, Format, answer
from embalse_gateway.dependencies import STRICT_QUERY, Body, CurrentSystem, Operator
from embalse_gateway.errors import ApiError, documented
from embalse_gateway.flags import Notation
from embalse_gateway.work import CurrentWorkload

_running = Lock()


def _alone(caller: Operator) -> Iterator[None]:
    if not _running.acquire(timeout=1):
        raise ApiError(429, "another verify, reconcile or what-if is running")
    try:
        yield
    finally:
        _running.release()


router = APIRouter(
    tags=["audit"],
    dependencies=[STRICT_QUERY, Depends(_alone)],
    responses=documented(429),
)


class _Trial(msgspec.Struct, forbid_unknown_fields=True):
    # Each fact stays as bytes, so that its numbers never pass through a float.
    facts: list[msgspec.Raw] = []
    rules: str | None = None


_TRIAL_SCHEMA = {
    "type": "object",
    "additionalProperties": False,
    "properties": {
        "facts": {"type": "array", "items": {"$ref": "#/components/schemas/Fact"}},
        "rules": {
            "type": ["string", "null"],
            "description": "Overrides as TOML, in place of those in force.",
        },
    },
}


def _takes(media_type: str, schema: Mapping[str, object]) -> dict[str, object]:
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}


@router.get("/verify")
def verify_books(
    system: CurrentSystem,
    caller: Operator,
    recompute: Annotated[
        bool, Query(description="Also settle the facts afresh, and compare.")
    ] = False,
) -> Verification:
    """Checks the hash chain, sums, balances and energy. The answer is 200 either way: read `ok`."""
    return verify(system, Patience(PATIENCE_SECONDS), recompute)


@router.post(
    "/what-if",
    response_model=WhatIf,
    responses=ALSO_FILES | documented(400, 413),
    openapi_extra=_takes("application/json", _TRIAL_SCHEMA),
)
def try_on_a_copy(
    body: Body,
    system: CurrentSystem,
    caller: Operator,
    workload: CurrentWorkload,
    format: Format = "json",
) -> Response:
    """Applies extra facts or other rules to a copy. It takes as long as settling every fact."""
    try:
        trial = msgspec.json.decode(body, type=_Trial)
    except (ValueError, RecursionError) as error:
        raise ApiError(422, f"body: {error}", "body") from None
    try:
        rulebook = None if trial.rules is None else Rulebook(trial.rules)
    except (UsageError, ValueError, ArithmeticError, RecursionError) as error:
        raise ApiError(422, f"rules: {error}", "rules") from None
    extra = (Record(bytes(raw), Source("facts", n)) for n, raw in enumerate(trial.facts, start=1))
    with workload.tracking("what-if", caller) as tracker:
        report = what_if(system, extra, rulebook, tracker.settling)
    return answer(report, format, "what-if")


@router.post(
    "/reconcile",
    response_model=Reconciliation,
    responses=ALSO_FILES | documented(400, 413),
    openapi_extra=_takes("application/octet-stream", {"type": "string", "format": "binary"}),
)
def compare_with_the_operator(
    body: Body,
    system: CurrentSystem,
    caller: Operator,
    notation: Notation,
    name: Annotated[
        str, Query(max_length=200, description="The file's name, which dates an afac or iMAR.")
    ] = "body",
    kind: Annotated[str | None, Query(description="The kind of result, if in doubt.")] = None,
    tolerance: Annotated[
        Cop | None, Query(description="Money that is too little to be a difference.")
    ] = None,
    complete: Annotated[bool, Query(description="A result that only we have differs.")] = False,
    format: Format = "json",
) -> Response:
    """The body is one file: a table of results in our fields, a trsm, an afac or an iMAR."""
    options = replace(notation, kind=kind)
    document = Document(name, PurePath(name), 0, lambda: BytesIO(body))
    report = reconcile(system, [document], options, tolerance or ZERO, complete=complete)
    return answer(report, format, "differences")
