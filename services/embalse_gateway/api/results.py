"""Queries on every kind of result."""

from functools import cache
from typing import Any
from unicodedata import normalize

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from embalse.audit.errors import checked
from embalse.errors import UsageError
from embalse.facts.fields import Day, Hour, Month, Year
from embalse.keys import Part, time_field
from embalse.results.base import Result
from embalse.results.catalog import result_kinds, result_model
from embalse_gateway import queries
from embalse_gateway.dependencies import (
    STRICT_QUERY,
    CurrentSystem,
    CurrentViewer,
    Reader,
    refuse_unknown,
)
from embalse_gateway.errors import ApiError
from embalse_gateway.pages import ALSO_CSV, Paged, download, page

router = APIRouter(tags=["results"])

_TIME_TYPES: dict[str, Any] = {"day": Day, "hour": Hour, "month": Month, "year": Year}


class Kind(BaseModel):
    kind: str
    key: list[str] = Field(description="The fields that identify a result. Each is a filter.")
    description: str


@cache
def filters(kind: str) -> dict[str, Any]:
    """The type of each filter: the key fields, and the two ends of a range of the kind's time."""
    model = result_model(kind)
    types: dict[str, Any] = {
        name: _TIME_TYPES.get(name) or model.model_fields[name].annotation for name in model.KEY
    }
    if time := time_field(model.KEY):
        types |= {"from": types[time], "to": types[time]}
    return types


@router.get("/results", summary="List the kinds of result", dependencies=[STRICT_QUERY])
def kinds(caller: Reader) -> list[Kind]:
    return [
        Kind(kind=kind, key=list(model.KEY), description=(model.__doc__ or "").partition("\n")[0])
        for kind, model in result_kinds().items()
    ]


@router.get("/results/{kind}", responses=ALSO_CSV)
def query(
    kind: str, request: Request, paging: Paged, system: CurrentSystem, viewer: CurrentViewer
) -> Response:
    try:
        model = result_model(kind)
    except UsageError as error:
        raise ApiError(404, str(error), "kind") from None
    refuse_unknown(request, *filters(kind))
    where = _read_filters(kind, request)
    first, last = where.pop("from", None), where.pop("to", None)
    rows = queries.results(
        system.books,
        viewer,
        kind,
        where,
        first=first,
        last=last,
        after=paging.after,
        reverse=paging.reverse,
        batch=paging.batch,
    )
    if not paging.csv:
        return page(rows, paging.limit)
    common = [name for name in Result.model_fields if name != "kind"]
    own = [name for name in model.model_fields if name not in common]
    return download(kind, [*own, *common], (row for _, row in rows))


def _read_filters(kind: str, request: Request) -> dict[str, Part]:
    given = request.query_params
    return {
        name: checked(name, annotation, normalize("NFC", given[name]))
        for name, annotation in filters(kind).items()
        if name in given
    }
