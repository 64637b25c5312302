"""Facts behind the condition of the system."""

from typing import Annotated, Literal

from embalse.facts.base import Fact
from embalse.facts.fields import Day, choice


class RiskDeclaration(Fact):
    """The authority's word on the system's condition. `computed` hands it back to the indices."""

    KEY = ("day",)

    kind: Literal["risk_declaration"] = "risk_declaration"
    day: Day
    condition: Annotated[str, choice("normal", "vigilance", "risk", "computed")]
