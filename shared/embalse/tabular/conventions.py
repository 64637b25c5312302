"""How to read what a file leaves open."""

from dataclasses import dataclass
from datetime import UTC, timezone


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """None of these overrides what a file's own content shows."""

    day_first: bool | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    zone: timezone = UTC
