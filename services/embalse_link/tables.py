"""What more than one calculation of the link service reads."""

from decimal import Decimal
from typing import Any

from embalse.engine.tables import Gate, fact_input, hourly_input, own_table, result_input
from embalse.facts.generation import DeclaredAvailability
from embalse.facts.link import LinkCapacity, LinkCommitment, LinkCurve, LinkDesign, Rationing
from embalse.facts.registry import Plant
from embalse.results.risk_period import RiskPeriod


def is_liquid(plant: dict[str, Any]) -> bool:
    return plant.get("technology") == "liquid"


def _commits_or_may_export(fact: dict[str, Any]) -> bool:
    return fact.get("kind") != "plant" or is_liquid(fact)


COMMITTED = Gate(("link_commitment",))
COMMITTED_OR_LIQUID = Gate(("link_commitment", "plant"), _commits_or_may_export)

PLANTS = fact_input(Plant, by="plant")
RATIONING = hourly_input(Rationing, by="day")
COMMITMENTS = hourly_input(LinkCommitment, by="day")
CAPACITY = hourly_input(LinkCapacity, by="day")
DECLARED = hourly_input(DeclaredAvailability, by="day", gate=COMMITTED_OR_LIQUID)
CURVES = fact_input(LinkCurve, by="day")
DESIGN = fact_input(LinkDesign)
RISK_PERIODS = result_input(RiskPeriod)

# By day: the MW of security generation served to Panama in each hour, and whether that is
# provisional. There are no hours while the export cannot be told.
SECURITY_EXPORTS = own_table("security_exports", tuple[list[Decimal], bool])
