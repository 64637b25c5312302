"""Facts about the national grid and its owners."""

from typing import Literal

from embalse.facts.base import Fact
from embalse.facts.fields import Code, Cop, Year


class GridAssets(Fact):
    """The replacement cost of a transmitter's assets at 31 December."""

    KEY = ("agent", "year")

    kind: Literal["grid_assets"] = "grid_assets"
    agent: Code
    year: Year
    replacement_cop: Cop
