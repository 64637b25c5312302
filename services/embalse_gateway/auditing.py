"""What the audit routes share."""

from typing import Annotated, Any, Literal

from fastapi import Query, Response

from embalse.audit.reports import Report
from embalse.tabular.xlsx_writer import MEDIA_TYPE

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
