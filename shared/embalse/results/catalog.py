"""Every kind of result, by name."""

from functools import cache
from typing import Any

import msgspec

from embalse.discovery import models_by_kind
from embalse.errors import UsageError, suggestion
from embalse.results.base import Result


@cache
def result_kinds() -> dict[str, type[Result]]:
    return models_by_kind("embalse.results", Result)  # type: ignore[type-abstract]


def result_model(kind: str) -> type[Result]:
    if kind not in result_kinds():
        raise UsageError(f"no result is of the kind {kind!r}{suggestion(kind, result_kinds())}")
    return result_kinds()[kind]


def parse_result(value: bytes | str | dict[str, Any]) -> Result:
    """The model of a published result."""
    data = value if isinstance(value, dict) else msgspec.json.decode(value)
    return result_model(data["kind"]).model_validate(data)
