"""A doubt about one fact."""

from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.days import LAST_DAY
from embalse.results.base import Result
from embalse.results.explanation import Explanation, Inputs
from embalse.wording.phrases import phrase

Severity = Literal["held", "warning"]


class Finding(Result):
    """A fact that is impossible, and so held, or unlikely. It is voided when its cause goes."""

    KEY = ("severity", "check", "fact_kind", "about")

    kind: Literal["finding"] = "finding"
    severity: Severity = Field(description="No rule uses a `held` fact. A `warning` stops nothing.")
    check: str = Field(description="Which check found it.")
    fact_kind: str
    about: str = Field(description="The fact's key, as one text.")
    fact_key: dict[str, str]
    source: dict[str, str | int] = Field(description="File and line, or topic, partition, offset.")
    field: str | None = Field(default=None, description="The fact's field that holds the value.")
    hours: tuple[int, ...] = Field(default=(), description="The hours at fault.")
    value: Decimal | None = Field(default=None, description="The one furthest past the limit.")
    limit: Decimal | None = None
    parameter: str | None = Field(default=None, description="The parameter behind the limit.")
    problem: str
    advice: str = Field(description="What to do.")
    fingerprint: str | None = Field(
        default=None, description="Names these values in an `acceptance`, if one can answer it."
    )

    def explain(self) -> Explanation:
        return Explanation(
            "Checks",
            LAST_DAY,
            [phrase("{fact_kind} {about}: {problem}", self), self.advice],
            [self.parameter] if self.parameter else [],
            [Inputs(self.fact_kind, dict(self.fact_key))],
        )
