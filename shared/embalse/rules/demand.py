"""The system's demand and the retailers', which overlap and are never added together."""

from collections.abc import Mapping
from typing import TypeVar

from embalse.facts.risk import WHOLE_SYSTEM

__all__ = ["billed_demand"]

V = TypeVar("V")


def billed_demand(by_agent: Mapping[str, V]) -> dict[str, V]:
    """Of one day's demand, that which splits go by: the retailers', or with none the system's."""
    retailers = {agent: kwh for agent, kwh in by_agent.items() if agent != WHOLE_SYSTEM}
    return retailers or dict(by_agent)
