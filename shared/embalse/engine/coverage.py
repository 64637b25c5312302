"""The days for which each subject has facts of each kind. Precedence keeps it."""

from functools import cache

import msgspec

from embalse.engine.tables import Input
from embalse.facts.catalog import fact_kinds
from embalse.rules.calendar import Days

COVERAGE = Input("coverage", msgspec.json.Decoder(Days).decode, ("kind", "subject"), "kind")
"""A market-wide kind has the one subject "". A held fact counts: it was sent."""


@cache
def dated_kinds() -> dict[str, int]:
    """The kinds that are keyed by day, each with the place of the day in its key."""
    return {
        kind: model.KEY.index("day") for kind, model in fact_kinds().items() if "day" in model.KEY
    }
