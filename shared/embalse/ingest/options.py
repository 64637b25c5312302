"""What the user says about files that leave something open."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """None of these overrides what a file's own content shows."""

    year: int | None = None
    day_first: bool | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    metric: str | None = None
    kind: str | None = None
    schedule_as_metering: bool = False
