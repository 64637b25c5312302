"""What the audit routes share."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Response

from embalse.audit.errors import BusyError, NotFoundError, RejectedError
from embalse.audit.reports import Report
from embalse.tabular.xlsx_writer import MEDIA_TYPE
from embalse_gateway.errors import ApiError

PATIENCE_SECONDS = 20
"""How long a request waits for the services to catch up."""

_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "xlsx": MEDIA_TYPE}

Format = Annotated[
    Literal["json", "csv", "xlsx"], Query(description="A CSV has the main table, a workbook all.")
]

ALSO_FILES: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}, MEDIA_TYPE: {}}}}


def answer(report: Report, format: str, name: str) -> Response:
    """`name` goes in a header, so it must hold no user's text."""
    attached = {"Content-Disposition": f'attachment; filename="{name}.{format}"'}
    headers = None if format == "json" else attached
    return Response(report.as_file(format), headers=headers, media_type=_MEDIA_TYPES[format])


def _refusals() -> Iterator[None]:
    try:
        yield
    except NotFoundError as error:
        raise ApiError(404, str(error)) from None
    except BusyError as error:
        raise ApiError(409, str(error)) from None
    except RejectedError as error:
        raise ApiError(422, str(error), "body") from None


REFUSALS = Depends(_refusals)
"""Gives the audit library's errors their status."""
