"""Every refusal has one shape: `{"error": {"code", "message", "field"}}`."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from redis import RedisError
from starlette.exceptions import HTTPException

from embalse.audit.errors import BusyError, NotFoundError, RejectedError
from embalse.engine.system import LostDataError
from embalse.errors import EmbalseError, UsageError

log = logging.getLogger(__name__)

_CODES = {
    400: "bad_request",
    401: "unauthorized",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    409: "conflict",
    413: "too_large",
    415: "unsupported_media_type",
    422: "invalid",
    429: "too_many",
    500: "internal",
    503: "unavailable",
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}}


class Problem(BaseModel):
    code: str = Field(description="Stable, and meant for programs.")
    message: str
    field: str | None = Field(description="The parameter, header or field at fault.")


class ErrorBody(BaseModel):
    error: Problem


class ApiError(Exception):
    """Raise it in a route to refuse the request."""

    def __init__(self, status: int, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.status, self.message, self.field = status, message, field

    def response(self, headers: Mapping[str, str] | None = None) -> JSONResponse:
        message = self.message.encode(errors="replace").decode()
        problem = Problem(code=_CODES.get(self.status, "error"), message=message, field=self.field)
        body = ErrorBody(error=problem).model_dump()
        return JSONResponse(body, self.status, headers or _HEADERS.get(self.status))


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    return {s: {"model": ErrorBody, "description": HTTPStatus(s).phrase} for s in statuses}


def _refusal(error: Exception) -> ApiError:
    if isinstance(error, ApiError):
        return error
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        field = ".".join(map(str, fault["loc"][1:] or fault["loc"]))
        return ApiError(422, f"{field}: {fault['msg'].removeprefix('Value error, ')}", field)
    if isinstance(error, HTTPException):
        return ApiError(error.status_code, error.detail)
    if isinstance(error, UsageError):
        return ApiError(422, str(error), getattr(error, "field", None))
    if isinstance(error, NotFoundError | BusyError):
        return ApiError(404 if isinstance(error, NotFoundError) else 409, str(error))
    if isinstance(error, RejectedError):
        return ApiError(422, str(error), "body")
    if isinstance(error, LostDataError):
        return ApiError(503, str(error))
    if isinstance(error, EmbalseError | RedisError):
        # The text may hold a path or an address, which is for the log and not for any caller.
        log.error("cannot answer a request: %s", error)
        return ApiError(503, "the system cannot answer now; the gateway's log says why")
    return ApiError(500, "the gateway failed; its log has the details")


def install(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> JSONResponse:
        return _refusal(error).response(getattr(error, "headers", None))

    kinds = ApiError, RequestValidationError, HTTPException, EmbalseError, RedisError, Exception
    for kind in kinds:
        app.add_exception_handler(kind, handle)
