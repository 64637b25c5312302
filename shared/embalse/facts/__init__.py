"""Facts: the inputs of settlement."""

from embalse.facts.base import Fact
from embalse.facts.parse import BadFactError, parse_fact
from embalse.facts.series import Series

__all__ = ["BadFactError", "Fact", "Series", "parse_fact"]
