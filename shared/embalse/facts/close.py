"""A close travels on the log as a fact, so that a store rebuilt from the log has it too."""

from typing import Annotated, Literal

from pydantic import Field

from embalse.facts.base import Fact
from embalse.facts.fields import Month, Version, whole

_Count = Annotated[int, whole(0, 2**53 - 1)]


class Close(Fact):
    """Where the books stood when a month was closed. Only `embalse close` can make one count."""

    KEY = ("month", "settlement")

    kind: Literal["close"] = "close"
    month: Month
    settlement: Version = Field(description="The version that the month was closed as.")
    position: _Count = Field(description="How many entries the journal had.")
    hash: str = Field(description="The hash of the last of them.")
    rulebook: str = Field(description="The fingerprint of the rules in force.")
    overrides: str = Field(description="The TOML that made those rules.")
    arrivals: list[_Count] = Field(description="How many facts each shard had received.")
    digests: list[str] = Field(description="Fingerprints of market-wide results, by month.")
    unposted: _Count = Field(description="The month's results whose amount was still unknown.")
    provisional: list[_Count] = Field(
        description="The month's entries whose result was still provisional."
    )
