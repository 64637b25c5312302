"""Answers a query with a page and a cursor, or with every row as CSV."""

from base64 import b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Annotated, Any, Generic, Literal, TypeVar

import msgspec
from fastapi import Depends, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from embalse.audit.translation import translated
from embalse.audit.visibility import Json
from embalse.tabular.csv_writer import csv_lines
from embalse_gateway.errors import ApiError

MAX_LIMIT = 1000
MAX_PAGE_BYTES = 8 << 20
_CSV_LINES_PER_CHUNK = 500

T = TypeVar("T")


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None = Field(description="The `cursor` of the next page; null on the last one.")


class Paging(BaseModel):
    limit: int
    after: str | None
    reverse: bool
    csv: bool

    @property
    def after_number(self) -> int | None:
        """The cursor of a numbered list."""
        if self.after is not None and not (self.after.isdecimal() and len(self.after) < 16):
            raise _bad_cursor()
        return None if self.after is None else int(self.after)

    @property
    def batch(self) -> int:
        """How many rows to read at a time. One more than a page shows whether there is another."""
        return MAX_LIMIT if self.csv else self.limit + 1


async def _paging(
    limit: Annotated[int, Query(ge=1, le=MAX_LIMIT)] = 100,
    cursor: Annotated[str, Query(description="The `next` of the page before.")] = "",
    order: Literal["asc", "desc"] = "asc",
    format: Annotated[
        Literal["json", "csv"], Query(description="`csv` downloads every row, with no limit.")
    ] = "json",
) -> Paging:
    try:
        after = b64decode(f"{cursor}{'=' * (-len(cursor) % 4)}", b"-_", validate=True).decode()
    except ValueError:
        raise _bad_cursor() from None
    return Paging(limit=limit, after=after or None, reverse=order == "desc", csv=format == "csv")


Paged = Annotated[Paging, Depends(_paging)]

ALSO_CSV: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}}}
}


def _bad_cursor() -> ApiError:
    return ApiError(422, "cursor: it is not the `next` of a page of this query", "cursor")


def json_response(value: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value), status, media_type="application/json")


def visible(
    rows: Iterable[tuple[T, bytes]], see: Callable[[Json], Json | None]
) -> Iterator[tuple[T, Json]]:
    for cursor, published in rows:
        if (shown := see(msgspec.json.decode(published))) is not None:
            yield cursor, shown


def page(rows: Iterable[tuple[object, Json]], limit: int) -> Response:
    """The cursor is that of a row that was shown, so it gives nothing away."""
    items: list[msgspec.Raw] = []
    size, last = 0, None
    for cursor, row in rows:
        if len(items) == limit or size > MAX_PAGE_BYTES:
            following = urlsafe_b64encode(str(last).encode()).decode().rstrip("=")
            return json_response({"items": items, "next": following})
        items.append(msgspec.Raw(msgspec.json.encode(row)))
        size, last = size + len(items[-1]), cursor
    return json_response({"items": items, "next": None})


def download(name: str, columns: Sequence[str], rows: Iterable[Json]) -> Response:
    cells = ([row.get(column) for column in columns] for row in map(translated, rows))
    lines = csv_lines(columns, cells)

    def chunks() -> Iterator[str]:
        # Without the byte order mark, Excel reads `Ñ` as two letters.
        yield "\ufeff"
        while chunk := "".join(islice(lines, _CSV_LINES_PER_CHUNK)):
            yield chunk

    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return StreamingResponse(chunks(), headers=headers, media_type="text/csv")
