"""What a person says in answer to a finding, or to a figure that waits for an absent subject."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, WithJsonSchema

from embalse.errors import excerpt
from embalse.facts.base import Fact
from embalse.facts.fields import Code, EarlyDay, choice

MAX_REASON_LENGTH = 1000

ROLES = {
    "retailer": ("demand",),
    "transmitter": ("grid_assets",),
    "plant": ("offer", "declared_availability", "link_commitment"),
    "reservoir": ("reservoir_level",),
    "river": ("inflow", "mean_inflow"),
}
"""For each sort of subject that a sum runs over, the kinds that it is then expected to send."""


def _reason(value: Any) -> str:
    text = " ".join(value.split()) if isinstance(value, str) else ""
    if not (0 < len(text) <= MAX_REASON_LENGTH and text.isprintable()):
        raise ValueError(f"{excerpt(value)} is not a text of 1 to {MAX_REASON_LENGTH} characters")
    return text


_REASON_SCHEMA = {"type": "string", "minLength": 1, "maxLength": MAX_REASON_LENGTH}
Reason = Annotated[str, PlainValidator(_reason), WithJsonSchema(_REASON_SCHEMA)]


class Acceptance(Fact):
    """Says that the values in one finding are right. `embalse accept` writes it."""

    KEY = ("subject", "fingerprint")

    kind: Literal["acceptance"] = "acceptance"
    subject: Code | Literal[""] = Field(
        default="", description="The first key field of the fact, unless that says when."
    )
    fingerprint: Code = Field(description="The finding's. Other values have another.")
    fact_kind: Code
    about: Reason = Field(description="The fact's key, as the finding has it.")
    problem: Reason | None = Field(default=None, description="What the finding said.")
    reason: Reason


class Participation(Fact):
    """Says that a subject has entered or left the market, so that its absence is understood."""

    KEY = ("role", "code", "from")
    TOPIC = "registry"

    kind: Literal["participation"] = "participation"
    role: Annotated[str, choice(*ROLES)]
    code: Code
    from_: EarlyDay = Field(alias="from", description="Its first day in, or its first day out.")
    state: Annotated[str, choice("entered", "left")]
