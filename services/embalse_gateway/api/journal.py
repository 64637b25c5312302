"""The journal and the rejections: the two lists that only grow."""

from collections.abc import Iterable, Iterator
from typing import Annotated

import msgspec
from fastapi import APIRouter, Path, Query, Response

from embalse.audit.visibility import Json
from embalse.facts.fields import Month
from embalse.results.journal import Entry
from embalse.results.rejection import Rejection
from embalse_gateway import queries
from embalse_gateway.dependencies import STRICT_QUERY, CurrentSystem, CurrentViewer
from embalse_gateway.errors import ApiError
from embalse_gateway.pages import ALSO_CSV, Page, Paged, download, json_response, page, visible

router = APIRouter(tags=["journal"], dependencies=[STRICT_QUERY])

_LEG_COLUMNS = ("id", "day", "concept", "account", "amount", "currency", "adjusts", "hash")


@router.get("/journal", summary="Query the journal", response_model=Page[Entry], responses=ALSO_CSV)
def journal(
    paging: Paged,
    system: CurrentSystem,
    viewer: CurrentViewer,
    account: Annotated[str | None, Query(description="Such as `agent:EPM`.")] = None,
    month: Annotated[Month | None, Query(description="The month of the entry's day.")] = None,
    concept: str | None = None,
) -> Response:
    """Entries in order of sequence. The CSV has a row for each leg."""
    rows = queries.entries(
        system.books,
        viewer,
        account,
        month=month,
        concept=concept,
        after=paging.after_number,
        reverse=paging.reverse,
        page=paging.batch,
    )
    if paging.csv:
        return download("journal", _LEG_COLUMNS, _legs((entry for _, entry in rows), account))
    return page(rows, paging.limit)


def _legs(entries: Iterable[Json], account: str | None) -> Iterator[Json]:
    for entry in entries:
        yield from (entry | leg for leg in entry["legs"] if account in (None, leg["account"]))


@router.get("/journal/{id}", summary="Read an entry", response_model=Entry)
def entry(
    id: Annotated[str, Path(pattern=r"^J[0-9]{9,15}$", examples=["J000000001"])],
    system: CurrentSystem,
    viewer: CurrentViewer,
) -> Response:
    published = system.books.entry(int(id[1:]))
    shown = published and viewer.entry(msgspec.json.decode(published))
    if not shown:
        raise ApiError(404, f"there is no entry {id} that this token may see", "id")
    return json_response(shown)


@router.get(
    "/rejections", summary="List the rejections", response_model=Page[Rejection], responses=ALSO_CSV
)
def rejections(paging: Paged, system: CurrentSystem, viewer: CurrentViewer) -> Response:
    """Refused input, in order of arrival, with its origin and the reason."""
    numbered = system.books.numbered_rejections(paging.after_number, paging.reverse)
    rows = visible(numbered, viewer.rejection)
    if paging.csv:
        return download("rejections", list(Rejection.model_fields), (row for _, row in rows))
    return page(rows, paging.limit)
