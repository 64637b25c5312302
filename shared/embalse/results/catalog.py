"""Every kind of result, by name."""

from functools import cache
from typing import Any

import msgspec

from embalse.discovery import models_by_kind
from embalse.errors import UsageError, suggestion
from embalse.results.base import Result


class UnknownKindError(UsageError, ValueError):
    """No result has this kind, at least in this release."""


@cache
def result_kinds() -> dict[str, type[Result]]:
    return models_by_kind("embalse.results", Result)  # type: ignore[type-abstract]


def result_model(kind: str) -> type[Result]:
    if kind not in result_kinds():
        hint = suggestion(kind, result_kinds())
        raise UnknownKindError(f"no result is of the kind {kind!r}{hint}")
    return result_kinds()[kind]


def parse_result(value: bytes | str | dict[str, Any]) -> Result:
    """The model of a published result. Raises ValueError for anything else."""
    try:
        data = value if isinstance(value, dict) else msgspec.json.decode(value)
    except msgspec.DecodeError as error:
        raise ValueError(f"a result is one JSON object: {error}") from None
    kind = data.get("kind") if isinstance(data, dict) else None
    if not isinstance(kind, str):
        raise ValueError("a result is one JSON object, with a `kind`")
    return result_model(kind).model_validate(data)
