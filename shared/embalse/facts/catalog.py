"""Every kind of fact, by name."""

from functools import cache

from embalse.discovery import models_by_kind
from embalse.facts.base import Fact


@cache
def fact_kinds() -> dict[str, type[Fact]]:
    return models_by_kind("embalse.facts", Fact)
