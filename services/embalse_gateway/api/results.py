"""Queries on every kind of result."""

from collections.abc import Callable, Mapping
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from embalse.audit.filters import filter_types, read_filters
from embalse.audit.tables import table_columns
from embalse.errors import UsageError
from embalse.facts.base import Fact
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
from embalse_gateway.pages import ALSO_CSV, Paged, Paging, download, page

router = APIRouter(tags=["results"])


class Kind(BaseModel):
    kind: str
    key: list[str] = Field(description="The fields that identify one. Each is a filter.")
    description: str


def described(models: Mapping[str, type[Result] | type[Fact]]) -> list[Kind]:
    return [
        Kind(kind=kind, key=list(model.KEY), description=(model.__doc__ or "").partition("\n")[0])
        for kind, model in models.items()
    ]


def selection(
    request: Request, paging: Paging, kind: str, model_of: Callable[[str], object]
) -> dict[str, Any]:
    """The filters and the page that a request asks for, as the arguments of a query."""
    try:
        model_of(kind)
    except UsageError as error:
        raise ApiError(404, str(error), "kind") from None
    refuse_unknown(request, *filter_types(kind))
    where = read_filters(kind, request.query_params)
    return {
        "first": where.pop("from", None),
        "last": where.pop("to", None),
        "where": where,
        "after": paging.after,
        "reverse": paging.reverse,
        "batch": paging.batch,
    }


@router.get("/results", summary="List the kinds of result", dependencies=[STRICT_QUERY])
def kinds(caller: Reader) -> list[Kind]:
    return described(result_kinds())


@router.get("/results/{kind}", responses=ALSO_CSV)
def query(
    kind: str, request: Request, paging: Paged, system: CurrentSystem, viewer: CurrentViewer
) -> Response:
    wanted = selection(request, paging, kind, result_model)
    rows = queries.results(system.books, viewer, kind, **wanted)
    if not paging.csv:
        return page(rows, paging.limit)
    return download(kind, list(table_columns(kind)), (row for _, row in rows))
