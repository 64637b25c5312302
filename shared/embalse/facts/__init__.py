"""Facts: the inputs of settlement."""

from embalse.facts.base import Fact
from embalse.facts.parse import BadFactError, parse_fact

__all__ = ["BadFactError", "Fact", "parse_fact"]
