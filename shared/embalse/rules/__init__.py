"""The regulations as pure functions, and the rulebook that holds their numbers."""

from embalse.rules.parameter import RulebookError
from embalse.rules.rulebook import Parameters, Rulebook

__all__ = ["Parameters", "Rulebook", "RulebookError"]
