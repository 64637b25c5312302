"""What the user says about the market's files."""

from dataclasses import dataclass
from datetime import timezone

from embalse.days import BOGOTA
from embalse.tabular.conventions import Conventions


@dataclass(frozen=True, kw_only=True)
class Options(Conventions):
    zone: timezone = BOGOTA
    year: int | None = None
    metric: str | None = None
    kind: str | None = None
    schedule_as_metering: bool = False
    blank_as_zero: bool = False
    """An empty hour of real availability is zero, and not unknown."""
