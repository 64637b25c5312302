"""What the audit routes share."""

from collections.abc import Iterator

from fastapi import Depends

from embalse.audit.errors import BusyError, NotFoundError
from embalse_gateway.errors import ApiError


def _refusals() -> Iterator[None]:
    try:
        yield
    except NotFoundError as error:
        raise ApiError(404, str(error)) from None
    except BusyError as error:
        raise ApiError(409, str(error)) from None


REFUSALS = [Depends(_refusals)]
"""For a router's `dependencies`: gives the audit library's errors their status."""
