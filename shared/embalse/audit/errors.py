"""Why an audit question has no answer."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from embalse.errors import EmbalseError, UsageError


class FieldError(UsageError):
    """One argument is wrong."""

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(f"{field}: {reason}")
        self.field = field


class NotFoundError(EmbalseError):
    """There is no such thing, or it belongs to another agent."""


class BusyError(EmbalseError):
    """The system did not catch up in time."""


class RejectedError(EmbalseError):
    """Some input cannot be used, and without it the answer would be to another question."""


def checked(field: str, annotation: Any, value: object) -> Any:
    """A user's value, read as a field of that type is."""
    try:
        return _adapter(annotation).validate_python(value)
    except ValidationError as error:
        raise FieldError(field, error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def storable(text: str) -> str:
    """JSON and command lines can hold halves of characters, which no encoding can write."""
    return text.encode(errors="replace").decode()


def listed(names: Sequence[str], most: int = 12) -> str:
    """For a message that says what there is to choose from."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more if names else "none"


_adapter = cache(TypeAdapter)
